"""Give each column of cells its type: numbers, truth values, periods or text.

Each distinct cell is read once. A column that is not wholly of a type stays text, so nothing is
lost.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from simeq_lib.errors import DataError, count, listing
from simeq_lib.reading import names, spelling
from simeq_lib.reading.dates import date_readings, is_date
from simeq_lib.reading.grids import is_period
from simeq_lib.reading.labels import PLAIN_PERIOD
from simeq_lib.reading.options import Options
from simeq_lib.reading.periods import read_periods
from simeq_lib.reading.timeline import as_index

_TRUTH = {"true": True, "false": False}
_SAMPLE = 200


@dataclass
class Column:
    """A column's distinct cells, and for each row the position of its cell among them, or -1."""

    name: str
    cells: list[Any]
    codes: "np.ndarray[Any, Any]"
    lines: Sequence[int]
    may_be_time: bool = False
    #: The cells as plain numbers, None where there is no figure, if that is all that they are.
    figures: list[Any] = field(default_factory=list)
    marks: list[str] = field(default_factory=list)

    @property
    def title(self) -> str:
        """Name it in a message. The figures of a table with periods across have no name."""
        return f"Column {self.name!r}" if self.name else "The table"

    def place(self, k: int) -> str:
        """Say where a distinct cell first stands."""
        return f"{self.cells[k]!r} on line {self.line(k)}"

    def line(self, k: int) -> int:
        """Find the first line with a distinct cell."""
        return self.lines[int(np.argmax(self.codes == k))]

    def rows_with(self, positions: list[int]) -> int:
        """Count the rows that have any of these distinct cells."""
        return int(np.isin(self.codes, positions).sum())

    def spread(self, values: Any) -> Any:
        """Give each row the value of its cell."""
        if isinstance(values, pd.api.extensions.ExtensionArray):
            return values.take(self.codes, allow_fill=True)
        return pd.api.extensions.take(values, self.codes, allow_fill=True)


def absent_marks(options: Options) -> frozenset[str]:
    """Return, in lower case, the cells that are missing values in any column."""
    return spelling.MISSING | {text.strip().lower() for text in options.missing}


def distinct_cells(name: str, cells: Any, lines: Sequence[int], options: Options) -> Column:
    """Find the distinct cells of a column that are not missing, and whether all are numbers."""
    codes, distinct = pd.factorize(cells)
    absent = absent_marks(options)
    is_kept = np.array([cell == "#N/A" or str(cell).lower() not in absent for cell in distinct])
    if len(is_kept) and not is_kept.all():
        codes = np.append(np.where(is_kept, np.cumsum(is_kept) - 1, -1), -1)[codes]
        distinct = distinct[is_kept]
    column = Column(name, distinct.tolist(), codes, lines)
    _find_figures(column, options)
    return column


def _find_figures(column: Column, options: Options) -> None:
    figures, bare, gaps = [], 0, 0
    marks = list(options.decimal or ".,")
    for cell in column.cells:
        if not isinstance(cell, str):
            figures.append(cell)
            bare += 1
            continue
        text = spelling.plain(cell)
        fitting = [mark for mark in marks if spelling.NUMBER[mark].fullmatch(text)]
        bare += bool(fitting)
        if not fitting and spelling.is_gap(text):
            figures.append(None)
            gaps += text.isalpha()
            continue
        if not fitting:
            text = spelling.without_flag(text)
            fitting = [mark for mark in marks if spelling.NUMBER[mark].fullmatch(text)]
        if not (marks := fitting):
            return
        figures.append(text)
    # With no bare number, p1 and p2 are names, and so is x; but 1.5 p is a figure.
    if bare or not (gaps or any(f is not None and f.isdigit() for f in figures)):
        column.figures, column.marks = figures, marks


def certain_marks(columns: Iterable[Column]) -> set[str]:
    """Return the decimal marks of those columns that can be read with only one."""
    return {column.marks[0] for column in columns if len(column.marks) == 1}


def typed(column: Column, certain: set[str], options: Options) -> Any:
    """Return the values of a column, as an array."""
    texts = [str(cell) for cell in column.cells] if column.may_be_time or not column.marks else []
    is_bare = all(map(spelling.is_number, texts))
    # As numbers, the months 1990.1 and 1990.10 would be one.
    is_dotted = (
        any(re.fullmatch(r"\d{4}\.10", text) for text in texts[:_SAMPLE])
        and any(re.fullmatch(r"\d{4}\.\d", text) for text in texts[:_SAMPLE])
        and read_periods(texts).is_unbroken
    )
    if (is_dotted or not is_bare) and (periods := _periods(column, texts, options)) is not None:
        return column.spread(periods.array if periods.dtype != "int64" else periods.to_numpy())
    if column.marks and (numbers := _numbers(column, certain, options)) is not None:
        return numbers
    if (errors := "#N/A" in column.cells) or column.marks:
        texts = [str(cell) for cell in column.cells]
    if all(text.lower() in _TRUTH or text == "#N/A" for text in texts):
        truth = column.spread(pd.array([_TRUTH.get(text.lower()) for text in texts], "boolean"))
        return truth if truth.isna().any() else truth.to_numpy(dtype=bool)
    if not column.marks:
        _note_strays(column, options)
    words = pd.Series(texts, dtype=str)
    return column.spread((words.mask(words == "#N/A") if errors else words).array)


def is_plainly_text(sample: Sequence[str]) -> bool:
    """Whether a sample of a column's cells shows that nothing in it calls for a closer look."""
    readable = sum(_looks_numeric(c) or is_period(c) or c.lower() in _TRUTH for c in sample)
    return 4 * readable < len(sample) and not all(map(spelling.is_gap, sample))


def as_dates(cells: Any, options: Options) -> Any:
    """Read a long column of dates at one go, if they are plainly spelled and one reading fits."""
    codes = None
    if len(set(cells[:20_000])) < len(cells[:20_000]):
        codes, cells = pd.factorize(cells)
    elif not (is_present := pd.notna(cells)).all():
        codes, cells = np.where(is_present, np.cumsum(is_present) - 1, -1), cells[is_present]
    if not PLAIN_PERIOD.fullmatch(cells[0]):
        return None
    readings = date_readings(pd.Index(cells, dtype=object), options.date_format, is_quick=True)
    if len(readings) != 1:
        return None
    dates = next(iter(readings.values())).array
    return dates if codes is None else dates.take(codes, allow_fill=True)


def _periods(column: Column, texts: list[str], options: Options) -> "pd.Index[Any] | None":
    """Read periods: in any spelling where time is expected, and elsewhere in a plain one."""
    plain = [spelling.plain(text) for text in texts[:_SAMPLE]]
    is_plain = all(
        PLAIN_PERIOD.fullmatch(t) or re.fullmatch(r"[A-Za-z]+[- ]\d{4}", t) for t in plain
    )
    if not (column.may_be_time or is_plain or options.date_format):
        return None
    labels = pd.Index(texts, dtype=object)
    reading = read_periods(labels, options.date_format)
    if reading.written is None and options.date_format and not is_date(texts[0]):
        reading = read_periods(labels)  # The format is meant for another column.
    is_remark = not column.may_be_time and (len(texts) == 1 or names.REMARKS.search(column.name))
    if reading.verdict == "ambiguous" and not is_remark and (is_plain or column.may_be_time):
        raise DataError(
            f"Column {column.name!r}, from line {column.line(0)}: {reading.remark} Say how they "
            "are written, as in date_format='%d/%m/%Y'."
        )
    if reading.written is None or reading.verdict == "count":
        return None
    if (reading.verdict == "guess" and not column.marks) or "fiscal" in reading.remark:
        options.notes.append(f"Column {column.name!r}: {reading.remark}")
    return as_index(reading)


def _numbers(column: Column, certain: set[str], options: Options) -> Any:
    """Read numbers. A code for a missing value is matched by value: -999 may be written -999.00."""
    mark = _settle(column, certain, options)
    codes = {
        spelling.number(code, next(m for m in mark + ".," if spelling.NUMBER[m].fullmatch(code)))
        for code in map(spelling.plain, absent_marks(options))
        if spelling.is_number(code)
    }
    values = [None if cell is None else spelling.number(cell, mark) for cell in column.figures]
    values = [None if value in codes else value for value in values]
    _note_marks(column, options)
    _note_merged(column, values, options)
    whole = [value for value in values if isinstance(value, int)]
    is_complete = None not in values and column.codes.min() >= 0
    if whole and len(whole) + values.count(None) == len(values):
        # Long whole numbers are labels, which floating point would merge.
        largest = max(map(abs, whole))
        if largest >= 2**63:
            return None
        if is_complete:
            return np.array(values, dtype=np.int64)[column.codes]
        if largest > 2**53:
            return column.spread(pd.array(values, "Int64"))
    return column.spread(np.array(values, dtype=float))


def _note_marks(column: Column, options: Options) -> None:
    """Tell of the error cells and the flags that were left out."""
    errors, flags = [], []
    for k, (cell, figure) in enumerate(zip(column.cells, column.figures, strict=True)):
        if figure is None:
            if spelling.ERROR.fullmatch(cell) and (cell != "#N/A" or options.sep is None):
                errors.append(k)
        elif figure is not cell and figure != spelling.plain(cell):
            flags.append(k)
    if errors:
        options.notes.append(
            f"{column.title} has {count(column.rows_with(errors), 'error cell')}, such as "
            f"{column.place(errors[0])}, read as missing."
        )
    if flags:
        options.notes.append(
            f"{column.title} has a flag or footnote beside "
            f"{count(column.rows_with(flags), 'figure')}, such as {column.place(flags[0])}. Only "
            "the number was read."
        )


def _note_merged(column: Column, values: list[Any], options: Options) -> None:
    """Tell of two labels that are one number: 007 and 7, or among codes 1.1 and 1.10."""
    if not column.name or names.names_time(column.name) or len(set(values)) == len(values):
        return
    label = re.compile(
        r"[0-9]+([.,]0*[1-9][0-9]*)?" if names.CODES.search(column.name) else "[0-9]+"
    )
    first: dict[float, int] = {}
    for k, (cell, value) in enumerate(zip(column.cells, values, strict=True)):
        if value is not None and label.fullmatch(str(cell)):
            j = first.setdefault(value, k)
            if str(column.cells[j]) != str(cell):
                options.notes.append(
                    f"{column.title} has {column.place(j)} and {column.place(k)}, which were read "
                    "as one number. If they are different labels, put a letter before each label "
                    "in that column."
                )
                return


def _settle(column: Column, certain: set[str], options: Options) -> str:
    """Choose the decimal mark of a column. One of cells like 1,234 must follow the others."""
    marked = (k for k, c in enumerate(column.figures) if isinstance(c, str) and set(c) & set(".,"))
    if len(column.marks) == 1 or (k := next(marked, None)) is None:
        return column.marks[0]
    if len(certain) == 1:
        return next(iter(certain))
    where = f"in column {column.name!r}," if column.name else "on"
    place = f"{column.cells[k]!r} {where} line {column.line(k)},"
    if options.sep == "," and not certain:
        if "," in column.cells[k]:
            options.notes.append(
                f"{place} was read as thousands. Confirm with decimal='.', or say ','."
            )
        return "."
    raise DataError(
        f"{place} could have a decimal mark or a thousands separator, and nothing else in the "
        "table tells which. Say decimal='.' or decimal=','."
    )


def _looks_numeric(cell: object) -> bool:
    return spelling.is_number(cell.strip("$€£¥%() ") if isinstance(cell, str) else cell)


def strays(column: Column, options: Options) -> list[int]:
    """Find the distinct cells that keep a column from being one of numbers."""

    def under(mark: str) -> list[int]:
        texts = ((k, spelling.plain(c)) for k, c in enumerate(column.cells) if isinstance(c, str))
        return [
            k
            for k, text in texts
            if not spelling.NUMBER[mark].fullmatch(text)
            and not spelling.NUMBER[mark].fullmatch(spelling.without_flag(text))
            and not spelling.is_gap(text)
        ]

    return min(map(under, options.decimal or ".,"), key=len)


def _note_strays(column: Column, options: Options) -> None:
    """Point at what kept a column of mostly numbers, or of mostly periods, from being one."""
    present = int((column.codes >= 0).sum())
    numeric = [k for k, cell in enumerate(column.cells) if _looks_numeric(cell)]
    if column.may_be_time:
        others = [k for k, cell in enumerate(column.cells) if not is_period(cell)]
        if not others:
            return  # several frequencies, which the caller sorts out
        if 2 * column.rows_with(others) < present and 2 * column.rows_with(numeric) < present:
            options.notes.append(
                f"Column {column.name!r} is left as text, since {column.place(others[0])} is not "
                f"a period. Correct it, or leave the line out with skip=[{column.line(others[0])}]."
            )
    if 2 * column.rows_with(numeric) >= present and (found := strays(column, options)):
        options.notes.append(
            f"Column {column.name!r} is left as text, since {column.place(found[0])} is not a "
            "plain number. Correct it, or if it marks a missing value list it in missing=."
        )


def figures_only(column: Column, options: Options) -> Any:
    """Read cells that have to be numbers. A mark that has no digit is missing, with a note."""
    if not column.marks and (found := strays(column, options)):
        for k in found:
            if re.search(r"\d", column.cells[k]):
                raise DataError(
                    f"{column.place(k)} is not a plain number. Correct it, list it in missing=, or "
                    f"leave the line out with skip=[{column.line(k)}]. If a second table starts "
                    "there, read each by itself."
                )
        marks = listing(repr(column.cells[k]) for k in found)
        options.notes.append(
            f"{count(column.rows_with(found), 'cell')} with {marks}, from line "
            f"{column.line(found[0])}, became missing. Confirm this with missing=; or if zero is "
            "meant, correct the file."
        )
        for k in found:
            column.cells[k] = ""
        _find_figures(column, options)
    if not column.marks or (numbers := _numbers(column, set(), options)) is None:
        raise DataError(f"Cells such as {column.place(0)} are not plain numbers.")
    return np.asarray(numbers, dtype=float)
