"""One answer, and the values in it."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from ._expression import Variable


@dataclass(frozen=True)
class Interval:
    """The doubles `lo` and `hi` enclose a number, or a set of them. `exact` is the number, if it is known."""

    lo: float
    hi: float
    exact: Fraction | None = None
    text: str = field(default="", compare=False)

    @property
    def mid(self) -> float:
        """The double nearest to the exact value, or else the middle. NaN if a side is infinite."""
        if not (math.isfinite(self.lo) and math.isfinite(self.hi)):
            return math.nan
        if self.exact is not None:
            return float(self.exact)
        return min(max(self.lo / 2 + self.hi / 2, self.lo), self.hi)

    @property
    def width(self) -> float:
        """About `hi - lo`."""
        return self.hi - self.lo

    def __contains__(self, x: float | Fraction) -> bool:
        return self.lo <= x <= self.hi

    def __iter__(self) -> Iterator[float]:
        return iter((self.lo, self.hi))

    def __float__(self) -> float:
        return self.mid

    def __index__(self) -> int:
        if self.exact is None or self.exact.denominator != 1:
            raise TypeError(f"{self} is not known to be one whole number")
        return self.exact.numerator

    def __bool__(self) -> bool:
        if self.exact is None and 0 in self:
            raise ValueError(f"{self} may or may not be zero")
        return self.exact != 0

    def __eq__(self, other: object) -> bool:
        """It equals a number only if that is its exact value."""
        if isinstance(other, Interval):
            return (self.lo, self.hi, self.exact) == (other.lo, other.hi, other.exact)
        return self.exact is not None and self.exact == other

    def __hash__(self) -> int:
        return hash((self.lo, self.hi) if self.exact is None else self.exact)

    def __format__(self, specification: str) -> str:
        return format(self.mid, specification) if specification else repr(self)

    def __repr__(self) -> str:
        return self.text or (f"[{self.lo!r}, {self.hi!r}]" if self.exact is None else str(self.exact))


class Term(tuple[Any, ...]):
    """A compound term, as data for a query or in an answer: `Term("point", 1, 2)` is `point(1, 2)`."""

    __slots__ = ()

    def __new__(cls, name: str, *arguments: Any) -> Term:
        return super().__new__(cls, (name, *arguments))

    def __getnewargs__(self) -> tuple[Any, ...]:
        return tuple(self)

    @property
    def name(self) -> str:
        return str(self[0])

    @property
    def arguments(self) -> tuple[Any, ...]:
        return self[1:]

    def __repr__(self) -> str:
        return f"{self.name}({', '.join(map(repr, self.arguments))})"


def _value(plain: Any, text: str = "", fraction: str | None = None) -> Any:
    if isinstance(plain, list):
        return [_value(item) for item in plain]
    if not isinstance(plain, tuple):
        return plain
    if isinstance(plain[0], str):
        return Term(plain[0], *map(_value, plain[1]))
    lo, hi, digits = plain
    exact = fraction or digits or (lo if lo == hi and math.isfinite(lo) else None)
    return Interval(lo, hi, None if exact is None else Fraction(exact), text)


def name_of(key: object) -> str:
    if isinstance(key, Variable):
        return key.name
    sympy = sys.modules.get("sympy")
    if isinstance(key, str) or (sympy and isinstance(key, (sympy.Symbol, sympy.Indexed))):
        return str(key)
    raise TypeError(f"an answer is indexed by a variable, a symbol or a name, and {key!r} is none")


class Answer(Mapping[Any, Any]):
    """A box, and what is proved of it. Index it by a variable, a symbol or a name, or by a list or array of those.

    A number comes as an `Interval`, an atom as a str, a compound as a `Term`, and no value as None.
    """

    status: str
    """"exact", "unique" (one solution), "exists" (at least one), "inner" (nothing but solutions) or "possible"."""
    reason: str | None
    """Why it is only possible."""
    optimum: Interval | None
    """The bounds on the optimum, after minimising or maximising."""
    gap_open: bool
    """Whether those are further apart than was asked."""
    relaxed: bool
    """Whether the optimum and the status speak of the problem with relaxed equations."""
    at_most_one: bool
    """Whether a possible answer is proved to hold no second solution."""
    orbit: int | None
    """How many solutions it stands for, with `orbits=True`."""
    verdict: str | None
    """"proved", "refuted" or "undecided", after `prove`."""

    def __init__(self, places: dict[str, int], found: tuple[Any, ...]) -> None:
        self._places = places
        self.status, self._values, optimum, flags, self.orbit, self.reason, self.verdict = found
        self.gap_open, self.relaxed, self.at_most_one = flags
        self.optimum = optimum and Interval(*optimum)

    def __getitem__(self, key: Any) -> Any:
        if getattr(key, "ndim", 0):
            from ._array import each

            return each(self.__getitem__, [key]).view(sys.modules["numpy"].ndarray)
        if isinstance(key, (list, tuple)):
            return [self[item] for item in key]
        return _value(*self._values[self._places[name_of(key)]])

    def __iter__(self) -> Iterator[str]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)

    def __bool__(self) -> bool:
        return True

    def texts(self) -> list[str]:
        """Each value as the command line prints it."""
        return [text for _, text, _ in self._values]

    def standing(self) -> str:
        """The status, with all that qualifies it."""
        notes = [self.status, self.reason, self.orbit and f"orbit of {self.orbit}", self.relaxed and "relaxed"]
        notes += [self.optimum is not None and f"optimum in {self.optimum}", self.gap_open and "gap open"]
        return ", ".join(str(note) for note in notes if note)

    def __repr__(self) -> str:
        values = (
            f"{name} {'in' if ' .. ' in text and text.count('[') == 1 else '='} {text}"
            for name, text in zip(self, self.texts())
        )
        return f"{', '.join(values) or 'true'}   {self.standing()}"
