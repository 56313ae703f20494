"""Survey delimited text a block at a time, without splitting it into cells."""

from collections.abc import Iterator
from typing import IO, Any, NamedTuple

import numpy as np

_SIZE = 2**18  # small enough for the processor's cache
_LINE_FEED, _RETURN, _SPACE, _QUOTE, _ZERO = b'\n\r "0'


class IrregularError(Exception):
    """The text is not one regular table, and must be read line by line."""


class Block(NamedTuple):
    """A stretch of whole lines. Line ends and separators inside quotation marks do not count.

    ``blanks`` has the positions of the lines with no cell filled, and ``separators`` counts those
    on the other lines. It ``is_trim`` if no cell can be in need of trimming. The columns
    that are ``zero_led`` may have a cell like 007.
    """

    text: bytes
    lines: int
    separators: int
    blanks: list[int]
    is_trim: bool
    zero_led: list[int]


def blocks(file: IO[bytes], size: int, sep: str, edge: int) -> Iterator[Block]:
    """Cut a file into blocks, of which the first and the last have about ``edge`` bytes."""
    start = 0
    while start < size:
        left = size - start
        is_edge = start == 0 or left < 3 * edge
        length = edge if start == 0 else left if is_edge else min(max(_SIZE, edge), left - edge)
        block = None
        while block is None:
            file.seek(start)
            text = file.read(length)
            is_last = start + length >= size
            block = _block(text + b"\n" if is_last and text[-1:] != b"\n" else text, ord(sep))
            if block is None and (is_last or length > 2**24):
                raise IrregularError
            length *= 2
        start += len(block.text)
        yield block


def _block(text: bytes, sep: int) -> Block | None:
    """Survey the whole lines at the start of some bytes, if there are any."""
    text = text[: text.rfind(b"\n") + 1]
    chars = np.frombuffer(text, dtype=np.uint8)
    is_end, is_sep = chars == _LINE_FEED, chars == sep
    is_bare = (chars <= _SPACE) | is_sep
    is_trim = text.isascii()
    if b'"' in text:
        is_quote = chars == _QUOTE
        is_inside = _running_parity(is_quote)
        if is_inside[-1]:
            ends = np.flatnonzero(is_end & ~is_inside)
            return _block(text[: ends[-1] + 1], sep) if len(ends) else None
        # Parsers differ over a quotation mark in the middle of a cell.
        is_edge = is_end | is_sep | is_quote | (chars == _RETURN)
        opens_late = is_quote[1:] & is_inside[1:] & ~(is_edge[:-1] | is_bare[:-1])
        closes_early = is_quote[:-1] & ~is_inside[:-1] & ~is_edge[1:]
        if opens_late.any() or closes_early.any():
            raise IrregularError
        is_bare |= is_quote
        is_end &= ~is_inside
        is_sep &= ~is_inside
    lines, separators = int(np.count_nonzero(is_end)), int(np.count_nonzero(is_sep))
    if not lines:
        return None
    if b"\0" in text:
        raise IrregularError
    is_space = (chars <= _SPACE) & ~(is_end | is_sep)
    if b"\r" in text:
        is_space[:-1] &= ~((chars[:-1] == _RETURN) & is_end[1:])
    if is_trim and is_space.any():
        is_wall = is_end | is_sep | (chars == _QUOTE) | (chars < _SPACE)
        is_padding = (is_space[1:] & is_wall[:-1]) | (is_space[:-1] & is_wall[1:])
        is_trim = not (is_space[0] or is_padding.any())
    blanks = []
    if (
        is_bare[0]
        or (is_end[:-2] & is_bare[1:-1] & (is_bare[2:] | is_end[1:-1])).any()
        or text.endswith(b"\n\n")
    ):
        starts = np.append(0, np.flatnonzero(is_end)[:-1] + 1)
        blanks = np.flatnonzero(np.logical_and.reduceat(is_bare, starts)).tolist()
        ends = np.append(starts[1:], len(text))
        separators -= sum(text.count(sep, starts[k], ends[k]) for k in blanks)
    zero_led = _zero_led(chars, is_bare, is_sep, is_end)
    return Block(text, lines, separators, blanks, is_trim, zero_led)


def _zero_led(chars: Any, is_bare: Any, is_sep: Any, is_end: Any) -> list[int]:
    """Find the columns in which a word starts with a zero and another digit."""
    is_found = chars[:-1] == _ZERO
    is_found[1:] &= is_bare[:-2]
    is_found &= chars[1:] - np.uint8(_ZERO) < 10  # what is below "0" wraps round
    if not is_found.any():
        return []
    places, separators = np.flatnonzero(is_found), np.flatnonzero(is_sep)
    starts = np.append(0, np.flatnonzero(is_end) + 1)
    own_starts = starts[starts.searchsorted(places, side="right") - 1]
    columns = separators.searchsorted(places) - separators.searchsorted(own_starts)
    return [int(j) for j in np.flatnonzero(np.bincount(columns))]


def _running_parity(marks: Any) -> Any:
    """Say where an odd number of marks has been passed, working on 64 at a time."""
    packed = np.packbits(marks, bitorder="little")
    words = np.append(packed, np.zeros(-len(packed) % 8, np.uint8)).view("<u8")
    for shift in (1, 2, 4, 8, 16, 32):
        words ^= words << shift
    is_odd_before = np.bitwise_xor.accumulate(words >> 63)[:-1]
    words[1:] ^= -is_odd_before
    return np.unpackbits(words.view(np.uint8), count=len(marks), bitorder="little").view(bool)
