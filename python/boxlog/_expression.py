"""Expressions and constraints, and the operators that build them."""

from __future__ import annotations

import math
import numbers
import re
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NoReturn, TypeVar, Union

from ._native import Node

if TYPE_CHECKING:
    from typing_extensions import TypeAlias

Operand: TypeAlias = Union["Expr", int, float, Fraction, Decimal, str]

_NUMERAL = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_LARGEST_EXACT_WHOLE = 2**53
_Kind = TypeVar("_Kind", bound="Expr")


def node_or_none(value: object) -> Node | None:
    """The expression or the exact number that a value stands for, if it does."""
    if isinstance(value, Expr):
        return value._node
    if isinstance(value, float):
        if not math.isfinite(value):
            raise ValueError(f"{value} is not a real number")
        return Node.double(value)
    if isinstance(value, (int, numbers.Integral)):
        whole = int(value)
        return Node.double(whole) if abs(whole) <= _LARGEST_EXACT_WHOLE else Node.decimal(str(whole))
    if isinstance(value, numbers.Rational):
        return Node.decimal(str(value.numerator)).binary("/", Node.decimal(str(value.denominator)))
    if isinstance(value, (str, Decimal)):
        if not _NUMERAL.fullmatch(str(value)):
            raise ValueError(f"{value!r} is not a decimal numeral")
        return Node.decimal(str(value))
    # NumPy's floats of other sizes.
    if isinstance(value, numbers.Real) and hasattr(value, "as_integer_ratio"):
        return node_or_none(Fraction(*value.as_integer_ratio()) if math.isfinite(value) else float(value))
    return None


def node_of(value: object) -> Node:
    node = node_or_none(value)
    if node is None:
        raise TypeError(f"expected an expression or a real number, not {type(value).__name__}")
    return node


def wrap(kind: type[_Kind], node: Node) -> _Kind:
    made = object.__new__(kind)
    made._node = node
    return made


def _arithmetic(name: str) -> tuple[Callable[[Expr, Operand], Expr], Callable[[Expr, Operand], Expr]]:
    def forward(self: Expr, other: Operand) -> Any:
        node = node_or_none(other)
        return NotImplemented if node is None else wrap(Expr, self._node.binary(name, node))

    def reflected(self: Expr, other: Operand) -> Any:
        node = node_or_none(other)
        return NotImplemented if node is None else wrap(Expr, node.binary(name, self._node))

    return forward, reflected


def _comparison(name: str) -> Callable[[Expr, object], Constraint]:
    def compare(self: Expr, other: object) -> Any:
        node = node_or_none(other)
        return NotImplemented if node is None else wrap(Constraint, self._node.binary(name, node))

    return compare


class Expr:
    """A real expression. `Expr("0.1")` is a constant.

    A float means exactly that double. An int, a Fraction, a Decimal and a string of digits are exact.
    A comparison gives a `Constraint`.
    """

    __slots__ = ("_node",)
    _node: Node

    def __init__(self, value: Operand) -> None:
        self._node = node_of(value)

    __add__, __radd__ = _arithmetic("+")
    __sub__, __rsub__ = _arithmetic("-")
    __mul__, __rmul__ = _arithmetic("*")
    __truediv__, __rtruediv__ = _arithmetic("/")
    __pow__, __rpow__ = _arithmetic("**")
    __eq__ = _comparison("==")  # type: ignore[assignment]
    __ne__ = _comparison("!=")  # type: ignore[assignment]
    __le__ = _comparison("<=")
    __ge__ = _comparison(">=")
    __lt__ = _comparison("<")
    __gt__ = _comparison(">")
    __hash__ = object.__hash__

    def __neg__(self) -> Expr:
        return wrap(Expr, self._node.unary("-"))

    def __pos__(self) -> Expr:
        return self

    def __abs__(self) -> Expr:
        return wrap(Expr, self._node.unary("abs"))

    def conjugate(self) -> Expr:
        """Itself, since it is real. NumPy's `var` and `vdot` ask for this."""
        return self

    def __xor__(self, other: object) -> NoReturn:
        raise TypeError("write a power with **, and an exclusive or of two constraints with !=")

    __rxor__ = __xor__

    def __bool__(self) -> NoReturn:
        raise TypeError(
            "a constraint has no truth value until it is solved. Write `0 <= x <= 1` as `0 <= x, x <= 1`; "
            "use &, | and ~ for and, or and not; use boxlog.minimum and boxlog.maximum for min and max; "
            "and make arrays with boxlog.array"
        )

    def __float__(self) -> NoReturn:
        raise TypeError("an expression is no float: use boxlog.sin and its kin, not those of math or SymPy")

    def __repr__(self) -> str:
        return str(self._node)

    def __copy__(self: _Kind) -> _Kind:
        return self

    def __deepcopy__(self: _Kind, memo: object) -> _Kind:
        return self

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **keywords: Any) -> Any:
        from ._array import apply_ufunc

        return apply_ufunc(ufunc, method, inputs, keywords)


class Constraint(Expr):
    """A comparison, or several joined by `&`, `|` and `~`. As a number, it is 1 where it holds and 0 elsewhere."""

    __slots__ = ()

    def __init__(self) -> None:
        raise TypeError("make a constraint by comparing expressions, as in `x**2 == 2`")

    def __and__(self, other: Constraint) -> Constraint:
        if not isinstance(other, Constraint):
            return NotImplemented
        return wrap(Constraint, self._node.binary("&", other._node))

    def __or__(self, other: Constraint) -> Constraint:
        if not isinstance(other, Constraint):
            return NotImplemented
        return wrap(Constraint, self._node.binary("|", other._node))

    def __invert__(self) -> Constraint:
        return wrap(Constraint, self._node.unary("~"))

    def implies(self, other: Constraint) -> Constraint:
        """`~self | other`."""
        return ~self | other


def _bound(value: Operand | None, open_end: float) -> Node | None:
    is_open = value is None or (isinstance(value, (float, numbers.Real, Decimal)) and value == open_end)
    return None if is_open else node_of(value)


class Variable(Expr):
    """An unknown, as `boxlog.real` and its kin make it. Answers know it by its name."""

    __slots__ = ("name",)

    def __init__(self, name: str, domain: str = "real", lo: Operand | None = None, hi: Operand | None = None) -> None:
        self._node = Node.variable(name, domain, _bound(lo, -math.inf), _bound(hi, math.inf))
        self.name = name


class Boolean(Variable, Constraint):
    """An unknown that is 0 or 1. As a constraint, it holds where it is 1."""

    __slots__ = ()
