"""Notice totals among the observations, where a fit would count the others twice."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from simeq_lib.reading import names

LABEL = re.compile(r"(?:(?:grand )?total|sum|mean|average|合计|总计|合計|平均):*", re.IGNORECASE)


def note_row(frame: pd.DataFrame, lines: Sequence[int], notes: list[str]) -> None:
    """Point at a first or last row that is the sum of the others, whatever its label."""
    columns = _some_figures(frame)
    if len(frame) <= 3 or len(columns) < 2:
        return
    with np.errstate(all="ignore"):
        sums = [values.sum(dtype=float) for values in columns]
        sums = [np.nansum(v) if np.isnan(s) else s for v, s in zip(columns, sums, strict=True)]
    for k in (0, -1):
        row = np.array([values[k] for values in columns], dtype=float)
        if _is_most(_is_sum(row, np.array(sums)).sum(), (~np.isnan(row)).sum()):
            notes.append(
                f"Line {lines[k]} is the sum of the other rows. If it holds totals, leave it out "
                f"with skip=[{lines[k]}]."
            )


def note_label(frame: pd.DataFrame, lines: Sequence[int], notes: list[str]) -> None:
    """Point at "Total" in a column of countries or other units, wherever it stands."""
    for name, cells in frame.items():
        if cells.dtype.kind != "O" or not names.UNITS.search(str(name)):
            continue
        labels = pd.unique(np.asarray(cells))
        if len(labels) > 1 and (label := next(filter(_says_total, labels), None)):
            notes.append(
                f"Column {name!r} has {label!r} among its units, first on line "
                f"{lines[int(np.argmax(cells == label))]}. Drop those rows if they hold totals."
            )


def note_unit(frame: pd.DataFrame, notes: list[str]) -> None:
    """Point at a unit that is called "Total", or that in each period is the sum of the others."""
    if not isinstance(frame.index, pd.MultiIndex):
        return
    labels, (units, periods) = frame.index.levels[0], frame.index.codes
    matching, present = np.zeros(len(labels)), np.zeros(len(labels))
    for values in _some_figures(frame):
        known = np.isfinite(values)
        sums = np.bincount(periods, np.where(known, values, 0))[periods]
        has_parts = np.bincount(periods, known & (values != 0))[periods] > 2
        matching += np.bincount(units, _is_sum(values, sums) & has_parts, len(labels))
        present += np.bincount(units, known, len(labels))
    for label, is_sum in zip(labels, _is_most(matching, present), strict=True):
        if is_sum or _says_total(label):
            reason = "is the sum of the others" if is_sum else "seems to sum up the others"
            notes.append(
                f"Among the units, {label!r} {reason}. If it holds totals, leave it out with "
                f".drop(index={label!r}, level=0)."
            )


def _says_total(label: object) -> bool:
    return isinstance(label, str) and bool(LABEL.fullmatch(label))


def _some_figures(frame: pd.DataFrame) -> list[Any]:
    """Return up to fifty of the columns of numbers, evenly spread."""
    numeric = [j for j, kind in enumerate(frame.dtypes) if kind.kind in "if"]
    return [np.asarray(frame.iloc[:, j]) for j in numeric[:: len(numeric) // 50 + 1]]


def _is_sum(values: Any, sums: Any) -> Any:
    """Say which values equal the rest of a sum that includes them, to within rounding."""
    with np.errstate(all="ignore"):
        return np.isclose(values, sums - values, rtol=1e-4, atol=0) & (np.abs(values) > 1)


def _is_most(matching: Any, present: Any) -> Any:
    """Rates and ranks have no total, so half of the figures will do."""
    return matching >= np.maximum(2, present / 2)
