"""Find the table in a grid: its heading, and its rows, without any title or notes around them."""

import re
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from simeq_lib.errors import DataError
from simeq_lib.reading import totals
from simeq_lib.reading.across import Across, find_across
from simeq_lib.reading.grids import GLANCE, Grid, Row, cell_at, filled, is_period, is_text, is_value
from simeq_lib.reading.headings import Heading, find_heading
from simeq_lib.reading.options import Options
from simeq_lib.reading.spelling import is_figure

_RULE = re.compile(r":?[-=]{2,}:?")


class Table(NamedTuple):
    """The rows of data, as an array of cells, with their line numbers and the columns' names."""

    header: int
    names: list[str]
    lines: list[int]
    cells: "np.ndarray[Any, Any]"
    across: Across | None


def find_table(grid: Grid, options: Options) -> Table:
    """Separate the data from all that stands above and below them."""
    rules = [n for n in islice(grid, 50) if all(_RULE.fullmatch(str(c)) for c in filled(grid[n]))]
    for line in [*options.skip, *rules]:
        grid.pop(line, None)
    if not grid:
        raise DataError("There is no table here: the file is empty.")
    top = dict(islice(grid.items(), GLANCE))
    across = None
    if options.header is not None:
        if options.header not in grid:
            raise DataError(
                f"header={options.header} names a line that is empty, skipped or past the end."
            )
        heading = Heading(options.header, grid[options.header], options.header)
    elif found := find_across(top):
        heading, across = found
        if options.time is False or options.time in heading.names[: min(across.periods)]:
            written = enumerate(_padded(heading.names, max(across.periods) + 1))
            heading = heading._replace(names=[across.periods.get(j, name) for j, name in written])
            across = None
    else:
        heading = find_heading(top)
    body = {line: row for line, row in grid.items() if line > heading.end}
    if across:
        body = _series_only(body, grid[heading.line], across, options.notes)
    else:
        _drop_notes(body, options.notes)
    if not body:
        raise DataError(f"There are no rows of data below the header on line {heading.line}.")
    if across:  # A year that is written once may leave its line short.
        heading = heading._replace(names=_padded(heading.names, max(across.periods) + 1))
    width = _width(heading, body)
    cells = np.empty((len(body), width), dtype=object)
    for k, row in enumerate(body.values()):
        cells[k] = row if len(row) == width else _padded(row, width)[:width]
    names = [" ".join(str(cell).split()) for cell in heading.names[:width]]
    return Table(heading.line, names, list(body), cells, across)


def _padded(row: Row, width: int) -> Row:
    return row + [""] * (width - len(row))


def _width(heading: Heading, body: Grid) -> int:
    """Count the columns. A line with more or fewer cells may have its values under wrong names."""
    expected = len(heading.names)
    width = min(expected, min(map(len, body.values())))
    for row in (heading.names, *body.values()):
        if len(row) > width:
            width = max([width, *(j + 1 for j in range(width, len(row)) if row[j] != "")])
    for line, row in body.items():
        if min(len(row), width) != min(expected, width):
            raise DataError(
                f"Line {line} has {len(row)} cells, but the header on line {heading.line} has "
                f"{expected}. Correct it, leave it out with skip=[{line}], or name the separator "
                "with sep=."
            )
    return width


def _series_only(body: Grid, header: Row, across: Across, notes: list[str]) -> Grid:
    """Keep the lines of figures, and the subheadings between them. The heading may come again."""
    first, end = min(across.periods), max(across.periods) + 1

    def has_figures(row: Row) -> bool:
        return any(cell != "" and not is_text(cell) for cell in row[first:end])

    rows = {line: row for line, row in body.items() if row[first:end] != header[first:end]}
    lines = list(rows)
    while lines:
        row = rows[line := lines[-1]]
        is_apart = len(lines) > 1 and (line > lines[-2] + 1 or not has_figures(rows[lines[-2]]))
        is_note = len(filled(row)) <= 2 and end - first > 2 and (is_apart or len(row) < end)
        if has_figures(row):
            if not is_note or len(lines) == 1:
                break
            if any(map(is_figure, filled(row[first:end]))):
                notes.append(f"Line {line}, which starts {filled(row)[0]!r}, was taken for a note.")
        elif len(row) >= end and first > 1 and all(row[:first]):
            break  # a series with no figures
        del rows[lines.pop()]
    width = max(len(header), end)
    return {n: row if has_figures(row) else _padded(row[:first], width) for n, row in rows.items()}


def _drop_notes(body: Grid, notes: list[str]) -> None:
    """Take lines of prose off the end. A line of totals is neither prose nor data: an error."""
    lines = list(body)
    starts = [filled(body[line])[0] for line in lines[:50]]
    first = filled(body[lines[0]]) if lines else []
    if len(lines) > 1 and not is_text(first[0]) and is_period(first[0]) and len(first) > 1:
        _drop_numbered_notes(body, lines, body[lines[0]].index(first[0]))
        starts = starts[: len(lines)]
    is_labelled = sum(map(is_text, starts)) > len(starts) / 2
    while len(lines) > 1 and is_text((cells := filled(body[line := lines[-1]]))[0]):
        values = sum(map(is_value, cells))
        if values and totals.LABEL.fullmatch(cells[0]):
            raise DataError(
                f"Line {line} holds totals, not a row. Leave it out with skip=[{line}]."
            )
        is_prose = ":" in cells[0] or len(cells[0].split()) > 3 or line > lines[-2] + 1
        is_full = len(cells) >= len(first) and not (is_prose and cells[0].endswith(":"))
        if (is_labelled and (values or not is_prose)) or (values and is_full):
            break
        if values or len(first) == 1:
            notes.append(f"Line {line}, which starts {cells[0]!r}, was taken for a note.")
        del body[lines.pop()]


def _drop_numbered_notes(body: Grid, lines: list[int], column: int) -> None:
    """Under a column of periods, take off the notes that start with a number of their own."""
    notes = []
    for line in reversed(lines[1:]):
        label, cells = cell_at(body[line], column), filled(body[line])
        is_numbered = bool(re.fullmatch(r"\d{1,2}|\W{1,3}", str(cells[0]))) and len(cells) == 2
        if is_period(label) or any(map(is_value, cells[1:])):
            break
        if not (is_text(cells[0]) or (is_numbered and is_text(cells[1]))):
            break
        notes.append(line)
    for line in notes:
        del body[line]
        lines.pop()
