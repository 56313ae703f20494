"""The numbers of a sample: a row for each observation, a column for each of the model's."""

from collections.abc import Iterator, Sequence
from typing import Any
from zlib import crc32

import numpy as np

from simeq_lib.arrays import Array
from simeq_lib.errors import DataError

_BLOCK_CELLS = 2**16


def bands(shape: tuple[int, ...]) -> list[slice]:
    """Cut the rows into blocks that fit the processor's cache, so that none is copied whole."""
    rows, columns = shape[-2:]
    height = max(_BLOCK_CELLS // columns, 8 * columns)
    return [slice(start, start + height) for start in range(0, rows, height)]


class Table:
    """Numbers that the library owns. Column 0 is all ones."""

    def __init__(self, values: Array) -> None:
        self._values = values
        self.shape = values.shape

    def __len__(self) -> int:
        return int(self.shape[0])

    def __reduce__(self) -> tuple[Any, ...]:
        return Table, (self.values,)

    @property
    def values(self) -> Array:
        """The whole table."""
        return self._values

    def blocks(self) -> Iterator[Array]:
        """Yield the rows, a band at a time."""
        for band in bands(self.shape):
            yield self._values[band]

    def columns(self, numbers: list[int]) -> Array:
        """Return some columns."""
        return self._values[:, numbers]

    def means(self) -> Array:
        """Return the mean of each column."""
        return np.asarray(np.add.reduce(self._values) / len(self))


class Loan(Table):
    """Columns left in the caller's frame, until something asks for ``values``.

    A classical fit reads the rows once and never again, so a large table is not worth copying.
    While the ``lenders``, the frame's own Series, are held, pandas 3 copies a column before it
    changes it. A write that goes round pandas is caught by a checksum when ``values`` is first
    read. The other methods check nothing, and serve only the fit that is being made.
    """

    def __init__(self, columns: Sequence[Array], names: Sequence[str], lenders: object) -> None:
        self.shape = (len(columns[0]), len(columns))
        self._sums = list(zip(names, map(_checksum, columns), strict=True))
        self._held: tuple[Array | Sequence[Array], object] = (columns, lenders)

    @property
    def values(self) -> Array:
        """The whole table, copied on first use."""
        columns = self._held[0]
        if not isinstance(columns, np.ndarray):
            columns = np.array(columns)
            for (name, expected), column in zip(self._sums, columns, strict=True):
                if _checksum(column) != expected:
                    raise DataError(
                        f"The memory that holds {name} has been overwritten since the fit, through "
                        "an array that the frame shares. The estimates stand, but this needs the "
                        "rows. Fit again, to data.copy()."
                    )
            self._held = (columns, None)
        return columns.T

    def blocks(self) -> Iterator[Array]:
        """Yield the rows, a band at a time."""
        for band in bands(self.shape):
            yield np.array([column[band] for column in self._held[0]]).T

    def columns(self, numbers: list[int]) -> Array:
        """Return some columns."""
        return np.array([self._held[0][j] for j in numbers]).T

    def means(self) -> Array:
        """Return the mean of each column."""
        return np.array([column.mean() for column in self._held[0]])


def _checksum(column: Array) -> int:
    return crc32(np.ascontiguousarray(column).data)
