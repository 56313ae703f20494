"""Turn a table of cells into a frame."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from simeq_lib.errors import DataError, listing
from simeq_lib.reading import columns, names, totals
from simeq_lib.reading.layout import Table
from simeq_lib.reading.options import Options
from simeq_lib.reading.series import gathered, spread_across, unfolded
from simeq_lib.reading.spelling import is_figure
from simeq_lib.reading.timeline import indexed


def table_frame(table: Table, options: Options) -> pd.DataFrame:
    """Read every cell of a table, and lay it out by period if it has periods."""
    if table.across is None:
        used = [j for j, name in enumerate(table.names) if name or (table.cells[:, j] != "").any()]
        headings = column_names(table, used)
        cells = {name: table.cells[:, j] for name, j in zip(headings, used, strict=True)}
        values, _ = typed_columns(cells, headings[0], table.lines, set(), options)
        return finished(pd.DataFrame(values, copy=False), table.lines, options)
    positions = list(table.across.periods)
    lines: Any = np.repeat(table.lines, len(positions))
    block = columns.distinct_cells("", table.cells[:, positions].ravel(), lines, options)
    figures = columns.figures_only(block, options).reshape(-1, len(positions))
    others = {
        j: table.cells[:, j] for j in range(len(table.names)) if j not in table.across.periods
    }
    return turned(table, others, figures, table.lines, options)


def column_names(table: Table, used: list[int]) -> list[str]:
    """Name the columns that hold something. A column of flags takes its neighbour's name too."""
    headings = [table.names[j] or f"column {k}" for k, j in enumerate(used, 1)]
    repeats = Counter(headings)
    for k, name in enumerate(headings):
        if k and repeats[name] > 1 and names.REMARKS.search(name):
            headings[k] = f"{headings[k - 1]} {name}"
    if repeated := sorted(name for name, times in Counter(headings).items() if times > 1):
        raise DataError(
            f"The header on line {table.header} repeats {listing(map(repr, repeated))}."
        )
    return headings


def may_be_time(name: str, first: str, options: Options) -> bool:
    """Whether periods would be no surprise in a column."""
    return name in (first, options.time) or names.names_time(name)


def typed_columns(
    cells: Mapping[str, Any], first: str, lines: Sequence[int], certain: set[str], options: Options
) -> tuple[dict[str, Any], set[str]]:
    """Return the values of columns of cells, and the decimal marks that are now ``certain``."""
    found = [columns.distinct_cells(name, raw, lines, options) for name, raw in cells.items()]
    for column in found:
        column.may_be_time = may_be_time(column.name, first, options)
    certain = certain | columns.certain_marks(found)
    return {column.name: columns.typed(column, certain, options) for column in found}, certain


def finished(frame: pd.DataFrame, lines: Sequence[int], options: Options) -> pd.DataFrame:
    """Index a frame that is as the file has it, after gathering its series if it is a list."""
    for reshape in (gathered, unfolded):
        if (series := reshape(frame, options)) is not None:
            totals.note_unit(series, options.notes)
            return series
    totals.note_row(frame, lines, options.notes)
    totals.note_label(frame, lines, options.notes)
    return indexed(frame, options)


def turned(
    table: Table, others: Mapping[int, Any], figures: Any, lines: Sequence[int], options: Options
) -> pd.DataFrame:
    """Lay out a table with periods across, from its figures and its other columns."""
    assert table.across is not None
    _refuse_second_table(figures, lines, table.header)
    first = min(table.across.periods)
    stubs = {j: cells for j, cells in others.items() if j < first or _is_key(table.names[j], first)}
    lost = [
        table.names[j] or f"column {j + 1}"
        for j, cells in others.items()
        if _holds_figures(table.names[j], cells, is_stub=j < first)
    ]
    if lost:
        options.notes.append(
            f"The figures under {listing(map(repr, lost))} belong to no period, and were left "
            f"out. To have the table as it is written, read it with header={table.header}."
        )
    keys = [(table.names[j], cells) for j, cells in stubs.items() if table.names[j] not in lost]
    frame = spread_across(keys, table.across, figures, options)
    totals.note_unit(frame, options.notes)
    return frame


def _is_key(name: str, stubs: int) -> bool:
    """Whether a column to the right of the figures helps to say whose they are."""
    return bool(name and (not stubs or names.UNITS.search(name) or names.SERIES.search(name)))


def _holds_figures(name: str, cells: Any, is_stub: bool) -> bool:
    if names.CODES.search(name) or names.REMARKS.search(name) or names.UNITS.search(name):
        return False
    sample = [cell for cell in cells[:200] if cell != ""]
    if is_stub and all(str(cell).isdigit() for cell in sample):
        return False
    return 2 * sum(map(is_figure, sample)) > len(sample)


def _refuse_second_table(figures: Any, lines: Sequence[int], header: int) -> None:
    """Refuse a row of consecutive years, under which the figures have other periods."""
    for k in np.flatnonzero(np.isin(figures[:, 0], np.arange(1800, 2200))).tolist():
        row = figures[k][~np.isnan(figures[k])]
        if len(row) > 2 and not (row % 1).any() and set(np.diff(row)) in ({1}, {-1}):
            raise DataError(
                f"Line {lines[k]} has years across it, as line {header} has, so a second table "
                "starts there. Read each by itself, leaving out the other's lines with skip=."
            )
