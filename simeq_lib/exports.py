"""Keep labels as text when a table leaves Python.

Labels come from other people's files. A spreadsheet runs one that begins like a formula, and a
line break or a bar ends a cell in Markdown. So such a label is marked as text on its way out, and
only then: inside Python it stays the key that it was.
"""

import re
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import pandas as pd

Labelled = TypeVar("Labelled", pd.DataFrame, "pd.Series[Any]")

#: In HTML an apostrophe would show. This word joiner does not, and no formula begins with it.
JOINER = "\u2060"

_NUMBER = re.compile(r"[-+]([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?\**")
_SUSPECT = re.compile(r"\A\s*[-=+@]|[^\S ]|\|")


def one_line(text: str) -> str:
    """Turn line breaks and tabs into spaces."""
    return " ".join(text.split())


def is_formula(line: str) -> bool:
    """Whether a spreadsheet would try to calculate this. A signed number is only a number."""
    return line.startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(line)


def as_text(table: Labelled) -> Labelled:
    """Return a frame or series whose exports are safe: the same one, if its labels are harmless."""
    if not _has_suspects(table):
        return table
    kind = TextFrame if isinstance(table, pd.DataFrame) else TextSeries
    return cast("Labelled", kind(table))


def _for_spreadsheet(line: str) -> str:
    return "'" + line if is_formula(line) else line


def _for_html(line: str) -> str:
    return JOINER + line if is_formula(line) else line


def _for_markdown(line: str) -> str:
    return _for_html(line).replace("|", r"\|")


def _export(name: str, mark: Callable[[str], str]) -> Any:
    """Make a method that calls pandas' own on a copy whose labels are marked."""

    def rewrite(label: Any) -> Any:
        return mark(one_line(label)) if _is_suspect(label) else label

    def method(self: Any, *args: Any, **options: Any) -> Any:
        if options.get("columns") is not None:
            self = self[list(options.pop("columns"))]
        return getattr(_rewritten(self, rewrite), name)(*args, **options)

    method.__name__ = name
    method.__doc__ = f"As ``pandas.DataFrame.{name}``, but labels stay text where they are opened."
    return method


class _Exports:
    """The routes out of pandas that a frame and a series share."""

    to_csv = _export("to_csv", _for_spreadsheet)
    to_excel = _export("to_excel", _for_spreadsheet)
    to_clipboard = _export("to_clipboard", _for_spreadsheet)
    to_markdown = _export("to_markdown", _for_markdown)


class TextFrame(_Exports, pd.DataFrame):  # type: ignore[misc]  # Two exports are marked final.
    """A frame whose labels are exported as text, as are those of whatever is cut from it."""

    to_html = _export("to_html", _for_html)
    _repr_html_ = _export("_repr_html_", _for_html)

    @property
    def _constructor(self) -> type[pd.DataFrame]:
        return TextFrame if _has_suspects(self) else pd.DataFrame

    @property
    def _constructor_sliced(self) -> type["pd.Series[Any]"]:
        return TextSeries if _has_suspects(self) else pd.Series


class TextSeries(_Exports, pd.Series):  # type: ignore[misc]
    """The same for a series."""

    @property
    def _constructor(self) -> type["TextSeries"]:
        return TextSeries

    @property
    def _constructor_expanddim(self) -> type[TextFrame]:
        return TextFrame


def _is_suspect(label: object) -> bool:
    return isinstance(label, str) and bool(_SUSPECT.search(label))


def _has_suspects(table: Any) -> bool:
    return any(map(_is_suspect, _labels(table)))


def _labels(table: Any) -> Iterator[object]:
    """Yield whatever may be text: names, labels, and the cells that are not numbers."""
    for axis in reversed(table.axes):
        yield from axis.names
        for level in axis.levels if isinstance(axis, pd.MultiIndex) else [axis]:
            if level.dtype.kind == "O":
                yield from level.tolist()
    if isinstance(table, pd.Series):
        yield table.name
    cells = table.to_numpy()
    if cells.dtype.kind == "O":
        yield from cells.flat


def _rewritten(table: Any, rewrite: Callable[[Any], Any]) -> Any:
    """Return a plain pandas copy, with every label and every cell of text rewritten."""
    plain: Any
    if isinstance(table, pd.Series):
        plain = pd.Series(table, name=rewrite(table.name))
        if plain.dtype.kind == "O":
            plain = plain.map(rewrite)
    else:
        plain = pd.DataFrame(table, copy=True)
        for place, dtype in enumerate(table.dtypes):
            if dtype.kind == "O":
                plain.isetitem(place, plain.iloc[:, place].map(rewrite))
    for number, axis in enumerate(table.axes):
        if axis.dtype.kind == "O":
            plain = plain.rename(rewrite, axis=number) if number else plain.rename(index=rewrite)
        plain = plain.rename_axis([rewrite(name) for name in axis.names], axis=number)
    return plain
