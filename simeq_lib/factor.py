"""The one pass over the data: a small triangular factor that holds all their second moments.

With D the data and D = QR, any two columns have the same inner product in R as in D. A classical
estimator uses the data only through such products, so it can treat the columns of R as the
variables themselves, and its cost does not depend on the number of rows.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simeq_lib.arrays import Array, above, norms, triangle
from simeq_lib.rank import independent_columns
from simeq_lib.solvers import least_squares
from simeq_lib.table import Table, bands


def _merged(blocks: Iterable[Array]) -> Array:
    factors = [triangle(block) for block in blocks]
    return factors[0] if len(factors) == 1 else triangle(above(factors))


def factorise(values: Array, shift: Array) -> Array:
    """Return the R of ``values - shift``. Leading axes of ``values`` are carried along."""
    return _merged(values[..., band, :] - shift for band in bands(values.shape))


@dataclass(frozen=True)
class Factor:
    """The data, the means taken off them, and the factor of what is left.

    Column 0 of the data is all ones and is not shifted. ``noise`` is the length that rounding
    alone could give each column.
    """

    table: Table
    shift: Array
    R: Array
    noise: Array

    @classmethod
    def of(cls, table: Table, precision: Array) -> "Factor":
        """Centre the columns and factorise them."""
        shift = table.means()
        shift[0] = 0
        R = _merged(block - shift for block in table.blocks())
        return cls(table, shift, R, precision * norms(R + R[:, :1] * shift))

    def picker(self, columns: Sequence[int], *, centred: bool) -> Array:
        """Return the matrix that picks columns out of R, with their means unless centred."""
        picker = np.zeros((len(self.shift), len(columns)))
        for place, column in enumerate(columns):
            picker[column, place] = 1
        if not centred:
            picker[0] += self.shift[list(columns)]
        return picker

    def noise_of(self, picker: Array) -> Array:
        """Return the rounding noise of the columns that ``picker`` makes."""
        return np.asarray(self.noise @ np.abs(picker))

    def combine(self, weights: Array) -> Array:
        """Return, row by row, the centred data times ``weights``."""
        values, rows = self.table.values, np.empty((len(self.table), weights.shape[1]))
        for band in bands(values.shape):
            np.matmul(values[band] - self.shift, weights, out=rows[band])
        return rows

    def lift(self, V: Array) -> Array:
        """Turn vectors that live among the columns of R into the T-row vectors they stand for."""
        weights = np.zeros((self.R.shape[1], V.shape[1]))
        weights[self._basis] = least_squares(self.R[:, self._basis], V)[0]
        return self.combine(weights)

    @cached_property
    def _basis(self) -> list[int]:
        return independent_columns(self.R, self.noise)
