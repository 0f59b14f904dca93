"""Functions of expressions and numbers. Each also takes arrays, entry by entry."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

from ._expression import Expr, node_of, wrap
from ._native import Node


def _apply(make: Callable[..., Node], *operands: Any) -> Any:
    def one(*entries: Any) -> Expr:
        return wrap(Expr, make(*map(node_of, entries)))

    if not any(hasattr(operand, "__array__") or isinstance(operand, (list, tuple)) for operand in operands):
        return one(*operands)
    from ._array import each

    return each(one, operands)


def _unary(name: str, doc: str) -> Callable[[Any], Any]:
    def function(x: Any) -> Any:
        return _apply(lambda node: node.unary(name), x)

    function.__name__ = function.__qualname__ = name
    function.__doc__ = doc
    return function


sqrt = _unary("sqrt", "The square root.")
cbrt = _unary("cbrt", "The real cube root.")
exp = _unary("exp", "The exponential.")
expm1 = _unary("expm1", "`exp(x) - 1`.")
log = _unary("log", "The natural logarithm.")
log2 = _unary("log2", "The logarithm to base 2.")
log10 = _unary("log10", "The logarithm to base 10.")
log1p = _unary("log1p", "`log(1 + x)`.")
sin = _unary("sin", "The sine.")
cos = _unary("cos", "The cosine.")
tan = _unary("tan", "The tangent.")
asin = _unary("asin", "The inverse sine.")
acos = _unary("acos", "The inverse cosine.")
atan = _unary("atan", "The inverse tangent.")
sinh = _unary("sinh", "The hyperbolic sine.")
cosh = _unary("cosh", "The hyperbolic cosine.")
tanh = _unary("tanh", "The hyperbolic tangent.")
asinh = _unary("asinh", "The inverse hyperbolic sine.")
acosh = _unary("acosh", "The inverse hyperbolic cosine.")
atanh = _unary("atanh", "The inverse hyperbolic tangent.")
erf = _unary("erf", "The error function.")
erfc = _unary("erfc", "`1 - erf(x)`.")
gamma = _unary("gamma", "The gamma function.")
lgamma = _unary("lgamma", "`log(abs(gamma(x)))`.")
digamma = _unary("digamma", "The derivative of `lgamma`.")

pi = wrap(Expr, Node.pi())
"""The real number, and not the double next to it."""
e: Expr = exp(1)
"""The base of the natural logarithm."""


def atan2(y: Any, x: Any) -> Any:
    """The angle of the point `(x, y)`."""
    return _apply(lambda up, across: up.binary("atan2", across), y, x)


def hypot(x: Any, y: Any) -> Any:
    """`sqrt(x**2 + y**2)`."""
    return sqrt(_apply(lambda a, b: a.binary("*", a).binary("+", b.binary("*", b)), x, y))


def minimum(first: Any, second: Any, *others: Any) -> Any:
    """The least of its arguments."""
    return _apply(lambda *nodes: functools.reduce(lambda a, b: a.binary("min", b), nodes), first, second, *others)


def maximum(first: Any, second: Any, *others: Any) -> Any:
    """The greatest of its arguments."""
    return _apply(lambda *nodes: functools.reduce(lambda a, b: a.binary("max", b), nodes), first, second, *others)


def named(name: str) -> Callable[..., Any] | None:
    """The function that NumPy, SciPy or SymPy calls so."""
    name = name.lower().replace("arc", "a")
    name = {"gammaln": "lgamma", "psi": "digamma", "min": "minimum", "max": "maximum"}.get(name, name)
    found = globals().get(name)
    return found if getattr(found, "__module__", None) == __name__ and found is not named else None
