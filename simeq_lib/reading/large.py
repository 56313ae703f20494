"""Read a large regular table of text with pandas' parser, to the same result as cell by cell.

The layout is found from the two ends of the file, by the usual rules. A survey shows that every
line between them is a row of the same width. The parser then reads the plain numbers, and any
other column goes through the usual rules too. At any doubt, ``IrregularError`` sends the whole
file the slow way.
"""

import os
import unicodedata
import warnings
from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from simeq_lib.errors import DataError
from simeq_lib.reading import columns, frames, grids, names, spelling
from simeq_lib.reading.blocks import Block, IrregularError, blocks
from simeq_lib.reading.dates import is_date
from simeq_lib.reading.layout import Table, find_table
from simeq_lib.reading.options import Options
from simeq_lib.reading.sources import Source

#: The least that is looked at closely at each end of a file, in bytes.
EDGE = 2**13
#: Before version 3.1, pandas' default parser of decimals can be wrong in the last digit.
_IS_EXACT = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
_NO_MARK = "\x01"
_MOST_BLANKS = 500_000


class _Survey(NamedTuple):
    """The table at the file's two ends, and the numbers of all the lines that are its rows."""

    ends: Table
    width: int
    lines: Sequence[int]
    blanks: list[int]
    reaches_end: bool
    is_trim: bool
    zero_led: set[int]


def large_frame(source: Source, start: str, options: Options) -> pd.DataFrame:
    """Read UTF-8 text, given the ``start`` of it."""
    survey = _survey(source, start, options)
    table = survey.ends
    certain = _certain_marks(table, options)
    decimal = options.decimal or ("." if options.sep == "," else next(iter(certain), _NO_MARK))
    if len(certain | {decimal} - {_NO_MARK}) > 1 or decimal == options.sep:
        raise IrregularError
    if table.across:
        return _turned(source, survey, decimal, options)

    dotted = [
        j for j, cell in enumerate(table.cells[0][:50]) if _is_dotted(table, j, cell, options)
    ]
    frame = _parsed(source, survey, decimal, options, dtype=dict.fromkeys(dotted, str) or None)
    used = [j for j in range(survey.width) if j < len(table.names) and table.names[j]]
    if len(used) < survey.width:
        used = sorted(
            {*used, *(j for j in set(range(survey.width)) - set(used) if frame[j].count())}
        )
        if used[-1] >= len(table.names):
            raise IrregularError
        frame = frame[used]
    headings = frames.column_names(table, used)
    name_of = dict(zip(used, headings, strict=True))
    cells = {}
    labels = [j for j in used if _may_merge(frame[j], name_of[j], j in survey.zero_led)]
    unsure = _unsure_columns(frame)
    if doubted := sorted({*unsure, *labels}):
        again = _parsed(source, survey, decimal, options, dtype=str, usecols=doubted)
        for j in doubted:
            if j in unsure or again[j].nunique() > frame[j].nunique():
                frame[j] = again[j]
    for j in [j for j, kind in zip(used, frame.dtypes, strict=True) if kind.kind == "O"]:
        values = _without_a_closer_look(frame[j], survey.is_trim, options)
        if values is None:
            cells[name_of[j]] = _trimmed(np.asarray(frame[j], dtype=object), survey.is_trim)
        else:
            frame[j] = values
    frame.columns = pd.Index(headings)
    typed, now_certain = frames.typed_columns(cells, headings[0], survey.lines, certain, options)
    if len(now_certain | {decimal} - {_NO_MARK}) > 1:
        raise IrregularError
    del cells
    for name, values in typed.items():
        frame[name] = pd.Series(values, copy=False)
    return frames.finished(frame, survey.lines, options)


def _survey(source: Source, start: str, options: Options) -> _Survey:
    sep = options.sep
    assert sep is not None
    edge = max(EDGE, 12 * max(map(len, start.split("\n", 12)[:12])))
    with source.open() as file:
        size = file.seek(0, os.SEEK_END)
        if size < 8 * edge or sep == " " or not sep.isascii():
            raise IrregularError
        stream = blocks(file, size, sep, edge)
        head = tail = next(stream)
        line, middle, blanks = head.lines + 1, [], list[int]()
        for block in stream:
            if tail is not head:
                middle.append(_checked(tail))
                blanks += [line + k for k in tail.blanks]
                line += tail.lines
                if len(blanks) > _MOST_BLANKS:
                    raise IrregularError
            tail = block
    last = line + tail.lines - 1
    if tail is head or any(head.lines < skipped < line for skipped in options.skip):
        raise IrregularError
    try:
        grid = grids.text_grid(head.text.decode(), sep) | grids.text_grid(
            tail.text.decode(), sep, line
        )
        table = find_table(dict(grid), options)
    except (DataError, UnicodeError):
        raise IrregularError from None
    first, final = table.lines[0], table.lines[-1]
    width = len(grid[first])
    grids.require_cells((final - first + 1 - len(blanks)) * width)
    blanks = [k + 1 for k in head.blanks] + blanks + [line + k for k in tail.blanks]
    rows = set(table.lines)
    near = [n for n in (*range(first, head.lines + 1), *range(line, final + 1)) if n not in rows]
    is_regular = (
        first < head.lines
        and final >= line
        and set(near) <= set(blanks)
        and all(len(grid[n]) == width for n in rows)
        and all(b.separators == (b.lines - len(b.blanks)) * (width - 1) for b in middle)
    )
    if not is_regular:
        raise IrregularError
    within = [n for n in blanks if first < n < final]
    lines: Any = range(first, final + 1)
    if within:
        lines = np.delete(np.arange(first, final + 1, dtype=np.int32), np.subtract(within, first))
    reaches_end = final + len(tail.text) - len(tail.text.rstrip(b"\n")) > last or (
        tail.text.endswith(b"\r\n\r\n") and final + 1 == last
    )
    is_trim = all(block.is_trim for block in (head, *middle, tail))
    zero_led = {j for block in (head, *middle, tail) for j in block.zero_led}
    return _Survey(table, width, lines, within, reaches_end, is_trim, zero_led)


def _checked(block: Block) -> Block:
    """Make sure that a block has no comment, and let go of its text."""
    if b"#" in block.text and (block.text.startswith(b"# ") or b"\n# " in block.text):
        raise IrregularError
    return block._replace(text=b"")


def _certain_marks(table: Table, options: Options) -> set[str]:
    found = (
        columns.distinct_cells("", cells, table.lines, options)
        for cells in table.cells[:50, : grids.GLANCE].T
    )
    return columns.certain_marks(found)


def _is_dotted(table: Table, j: int, cell: str, options: Options) -> bool:
    """Whether a column may have months written 1990.1 to 1990.12, which numbers cannot hold."""
    is_time = j == 0 or frames.may_be_time(table.names[j], "", options)
    return is_time and "." in cell and grids.is_period(cell) and spelling.is_number(cell)


def _missing(options: Options) -> list[str]:
    """Spell the marks of a missing value in every mixture of capitals."""
    marks = columns.absent_marks(options)
    if any("," in mark or sum(map(str.isalpha, mark)) > 10 or not mark.isascii() for mark in marks):
        raise IrregularError
    cases = (product(*({c, c.upper()} for c in mark)) for mark in marks)
    return ["".join(letters) for case in cases for letters in case]


def _parsed(
    source: Source, survey: _Survey, decimal: str, options: Options, **more: Any
) -> pd.DataFrame:
    above = survey.lines[0] - 1
    settings: dict[str, Any] = {
        "sep": options.sep,
        "header": None,
        "names": range(survey.width),
        "index_col": False,
        "skiprows": [*range(above), *(n - 1 for n in survey.blanks)] if survey.blanks else above,
        "nrows": None if survey.reaches_end else len(survey.lines),
        "decimal": decimal,
        "na_values": _missing(options),
        "keep_default_na": False,
        "skipinitialspace": True,
        "compression": None,
    }
    if not _IS_EXACT:
        settings["float_precision"] = "round_trip"
    # Given a path, pandas may share the work among the processor's cores.
    file = source.content if isinstance(source.content, Path) else source.open()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            warnings.simplefilter("error", pd.errors.ParserWarning)
            frame: pd.DataFrame = pd.read_csv(file, **(settings | more))
    except (ValueError, OverflowError, pd.errors.ParserWarning):
        raise IrregularError from None
    if len(frame) != len(survey.lines):
        raise IrregularError
    return frame


def _unsure_columns(frame: pd.DataFrame) -> list[Any]:
    """Find the columns that were read partly as numbers, or whose whole numbers lost digits."""
    unsure = []
    for j, cells in frame.items():
        if cells.dtype == "float64":
            values = cells.to_numpy()
            largest = max(np.fmax.reduce(values), -np.fmin.reduce(values))
            is_sure = not 2**53 <= largest < np.inf or bool(cells.iloc[:100].mod(1).any())
        elif cells.dtype == object:
            is_sure = pd.api.types.infer_dtype(cells) in ("string", "boolean")
        else:
            is_sure = cells.dtype.kind != "u"
        if not is_sure:
            unsure.append(j)
    return unsure


def _may_merge(cells: "pd.Series[Any]", name: str, is_zero_led: bool) -> bool:
    """Whether numbers may have been labels, of which two became one: 007 and 7, or 1.1 and 1.10."""
    if cells.dtype.kind not in "if":
        return False
    if names.CODES.search(name) and cells.dtype.kind == "f" and cells.mod(1).any():
        return True
    return is_zero_led and not names.names_time(name)


def _without_a_closer_look(cells: "pd.Series[Any]", is_trim: bool, options: Options) -> Any:
    """Return the values of a column of words, truth values or distinct dates; otherwise None."""
    values = np.asarray(cells, dtype=object)
    sample = values[:: len(values) // 200 + 1]
    if pd.isna(sample).any():  # Among many gaps, one stray word could be the whole sample.
        present = values[pd.notna(values)]
        sample = present[:: len(present) // 200 + 1]
    if cells.dtype == object and pd.api.types.infer_dtype(cells) == "boolean":
        return cells.astype("boolean")
    if not (is_trim or _are_trim(values)):
        return None
    if columns.is_plainly_text(sample.tolist()) and not options.date_format:
        return cells
    return columns.as_dates(values, options) if len(sample) and is_date(sample[0]) else None


def _are_trim(values: Any) -> bool:
    """Whether no cell needs trimming. Of all the spaces, only the common one is printable."""
    if len(set(values[:1000])) < 500:
        values = pd.unique(values)
    for start in range(0, len(values), 2**16):
        texts = values[start : start + 2**16].tolist()
        try:
            joined = f"|{'|'.join(texts)}|"
        except TypeError:  # Some are missing.
            joined = f"|{'|'.join([text for text in texts if text == text])}|"
        is_padded = " " in joined and (" |" in joined or "| " in joined)
        if is_padded or not (joined.isprintable() and unicodedata.is_normalized("NFC", joined)):
            return False
    return True


def _trimmed(values: Any, is_trim: bool) -> Any:
    if is_trim:
        return values
    codes, distinct = pd.factorize(values)
    return np.array([*map(grids.trimmed, distinct), ""], dtype=object)[codes]


def _turned(source: Source, survey: _Survey, decimal: str, options: Options) -> pd.DataFrame:
    table = survey.ends
    assert table.across is not None
    positions = list(table.across.periods)
    others = [j for j in range(len(table.names)) if j not in table.across.periods]
    missing = dict.fromkeys(positions, _missing(options))
    frame = _parsed(
        source, survey, decimal, options, dtype=dict.fromkeys(others, object), na_values=missing
    )
    if any(kind.kind not in "if" for kind in frame.dtypes[positions]):
        raise IrregularError
    cells = {j: _trimmed(frame[j].to_numpy(dtype=object), survey.is_trim) for j in others}
    try:
        return frames.turned(table, cells, frame[positions].to_numpy(float), survey.lines, options)
    except DataError:  # The heading may only have come again.
        raise IrregularError from None
