"""The kinds of value that a setting can take. Each checks a given value and returns its plain form."""

import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Kind:
    """`convert` returns None for a value that is not `wanted`."""

    wanted: str
    convert: Callable[[Any], Any]


def _real(value: Any) -> float | None:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        return None
    try:
        return float(value) if math.isfinite(value) else None
    except OverflowError:
        return None


def number(wanted: str, accepts: Callable[[float], bool]) -> Kind:
    return Kind(wanted, lambda value: real if (real := _real(value)) is not None and accepts(real) else None)


def count(lowest: int, highest: int) -> Kind:
    def convert(value: Any) -> int | None:
        real = _real(value)
        return int(real) if real is not None and real.is_integer() and lowest <= real <= highest else None

    return Kind(f"a whole number from {lowest} to {highest}", convert)


def choice(*options: str) -> Kind:
    def convert(value: Any) -> str | None:
        word = value.strip().lower().replace("_", "-") if isinstance(value, str) else None
        return word if word in options else None

    return Kind(" or ".join(f'"{option}"' for option in options), convert)


def _span(value: Any) -> tuple[float, float] | None:
    if not isinstance(value, list | tuple | np.ndarray) or len(value) != 2:
        return None
    low, high = map(_real, value)
    return (low, high) if low is not None and high is not None and low < high else None


REAL = number("a number", lambda value: True)
POSITIVE = number("a positive number", lambda value: value > 0)
NOT_NEGATIVE = number("a number, zero or more", lambda value: value >= 0)
SWITCH = Kind("true or false", lambda value: bool(value) if isinstance(value, bool | np.bool_) else None)
SPAN = Kind("two numbers in rising order, as [low, high]", _span)
FORMULA = Kind("a number or a formula in quotes", lambda value: value if isinstance(value, str) else _real(value))
FIELD = Kind(FORMULA.wanted, lambda value: value if callable(value) else FORMULA.convert(value))
