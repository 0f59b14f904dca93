"""Variables of each domain, alone and in arrays."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ._expression import Boolean, Operand, Variable

if TYPE_CHECKING:
    from ._array import Array


def real(name: str, lo: Operand | None = None, hi: Operand | None = None) -> Variable:
    """A real unknown from `lo` to `hi`, both included. A bound may be absent, or a constant such as `2*pi`."""
    return Variable(name, "real", lo, hi)


def integer(name: str, lo: Operand | None = None, hi: Operand | None = None) -> Variable:
    """A whole unknown from `lo` to `hi`, both included."""
    return Variable(name, "integer", lo, hi)


def boolean(name: str) -> Boolean:
    """An unknown that is 0 or 1, and that also serves as a constraint."""
    return Boolean(name, "integer", 0, 1)


def float32(name: str, lo: Operand | None = None, hi: Operand | None = None) -> Variable:
    """An unknown among the finite binary32 numbers. Arithmetic on it is exact: for rounding, use a `Model`."""
    return Variable(name, "float32", lo, hi)


def float64(name: str, lo: Operand | None = None, hi: Operand | None = None) -> Variable:
    """As `float32`, for binary64."""
    return Variable(name, "float64", lo, hi)


def reals(name: str, shape: int | tuple[int, ...], lo: Any = None, hi: Any = None) -> Array:
    """A NumPy array of real unknowns, named `name[0]` and so on. The bounds may be arrays too."""
    from ._array import declare

    return declare(real, name, shape, lo, hi)


def integers(name: str, shape: int | tuple[int, ...], lo: Any = None, hi: Any = None) -> Array:
    """As `reals`, for whole numbers."""
    from ._array import declare

    return declare(integer, name, shape, lo, hi)


def booleans(name: str, shape: int | tuple[int, ...]) -> Array:
    """As `reals`, for 0 and 1."""
    from ._array import declare

    return declare(boolean, name, shape)


def array(items: Any) -> Array:
    """A NumPy array of expressions, whose comparisons give constraints."""
    from ._array import as_array

    return as_array(items)
