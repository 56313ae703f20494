"""Linear expressions with exact coefficients, as identities and restrictions use them."""

from collections.abc import Callable, Hashable
from fractions import Fraction
from typing import TypeAlias, TypeVar

from simeq_lib.language.tokens import Reader

Key = TypeVar("Key", bound=Hashable)
Weight: TypeAlias = Fraction | int

_LARGEST = 10**100


def read_linear(reader: Reader, read_key: Callable[[Reader], Key], one: Key) -> dict[Key, Weight]:
    """Read a sum such as ``0.9*a - (b + c)/2 + 5``. The constant is filed under ``one``."""
    total: dict[Key, Weight] = {}
    sign = reader.accept("+", "-") or "+"
    while sign:
        for key, value in _product(reader, read_key, one).items():
            total[key] = total.get(key, 0) + (value if sign == "+" else -value)
        sign = reader.accept("+", "-")
    return total


def _product(reader: Reader, read_key: Callable[[Reader], Key], one: Key) -> dict[Key, Weight]:
    left = _atom(reader, read_key, one)
    while reader.token.text in ("*", "/"):
        mark, right = reader.take(), _atom(reader, read_key, one)
        if mark.text == "*" and set(left) == {one}:
            left, right = right, left
        if set(right) != {one}:
            raise reader.error("This is not linear: multiply or divide by numbers only.", mark)
        if mark.text == "/" and right[one] == 0:
            raise reader.error("This divides by zero.", mark)
        scale = right[one] if mark.text == "*" else Fraction(1, right[one])
        left = {key: _checked(reader, value * scale) for key, value in left.items()}
    return left


def _atom(reader: Reader, read_key: Callable[[Reader], Key], one: Key) -> dict[Key, Weight]:
    sign = -1 if reader.accept("-") else 1
    token = reader.token
    if token.text == "(":
        with reader.parentheses():
            inner = read_linear(reader, read_key, one)
        return {key: sign * value for key, value in inner.items()}
    if token.kind != "number":
        return {read_key(reader): sign}
    if len(token.text) > 60 or len(token.text.lower().partition("e")[2]) > 4:
        raise reader.error("This number is too long.")
    return {one: _checked(reader, sign * Fraction(reader.take().text))}


def _checked(reader: Reader, value: Weight) -> Weight:
    if max(abs(value.numerator), value.denominator) > _LARGEST:
        raise reader.error("This number is too large or too small.", reader.peek(-1))
    return value


def difference(left: dict[Key, Weight], right: dict[Key, Weight]) -> dict[Key, Weight]:
    """Move the right-hand side to the left, and forget whatever cancels."""
    values = left | {key: left.get(key, 0) - value for key, value in right.items()}
    return {key: value for key, value in values.items() if value}
