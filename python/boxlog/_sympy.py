"""SymPy's expressions as Boxlog's. Only code that has met SymPy imports this."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

import sympy

from ._expression import Constraint, Expr, Variable
from ._functions import digamma, e, exp, log, named, pi

_RELATIONS: dict[str, Callable[[Any, Any], Any]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_JOINS: dict[Any, Callable[[Any, Any], Any]] = {
    sympy.Add: operator.add,
    sympy.Mul: operator.mul,
    sympy.And: operator.and_,
    sympy.Or: operator.or_,
    sympy.Implies: Constraint.implies,
}


_SIGNS = ("positive", "negative", "nonnegative", "nonpositive", "nonzero")
_HEEDED = {"integer", "zero", *_SIGNS, *(f"extended_{sign}" for sign in _SIGNS)}


class Translator:
    """Gives each symbol one variable. `conditions` has what its assumptions and bounds say."""

    def __init__(self, bounds: Mapping[Any, Any]) -> None:
        self._known: dict[Any, Any] = {sympy.pi: pi, sympy.E: e, sympy.true: Expr(0) == 0, sympy.false: Expr(1) <= 0}
        self.conditions: list[Constraint] = []
        for symbol, ends in bounds.items():
            if not isinstance(symbol, (sympy.Symbol, sympy.Indexed)):
                raise TypeError(f"bounds are for SymPy's symbols, and {symbol!r} is none; boxlog.real takes its own")
            if isinstance(ends, str) or len(ends) != 2:
                raise TypeError(f"the bounds of {symbol} must be a pair, not {ends!r}")
            self._declare(symbol, *map(self._bound, ends))

    def _bound(self, end: Any) -> Any:
        if not isinstance(end, sympy.Basic):
            return end
        return float(end) if end.is_infinite else self.translate(end)

    def _declare(self, symbol: Any, lo: Any = None, hi: Any = None) -> None:
        if isinstance(symbol, sympy.Indexed) and not all(index.is_Integer for index in symbol.indices):
            raise TypeError(f"the index of {symbol} must be a number")
        facts = symbol.assumptions0
        kept = {name: value for name, value in facts.items() if name in _HEEDED and (name != "integer" or value)}
        is_real = facts.get("real") is not False
        # All else that is assumed must follow from those, for a real number.
        implied = sympy.Dummy(real=True, **kept).assumptions0 if is_real else {}
        is_complex = facts.get("complex") and not facts.get("real")
        if is_complex or any(implied.get(name) != value for name, value in facts.items()):
            raise TypeError(f"Boxlog heeds only assumptions on sign and wholeness, and {symbol} has others")
        x = self._known[symbol] = Variable(str(symbol), "integer" if implied.get("integer") else "real", lo, hi)
        signs = [
            (implied.get("nonnegative"), x >= 0),
            (implied.get("nonpositive"), x <= 0),
            (implied.get("nonzero"), x != 0),
        ]
        # The last keeps a symbol that only has bounds in the problem.
        self.conditions += [sign for is_assumed, sign in signs if is_assumed] + [x == x]

    def translate(self, term: Any) -> Any:
        # By name, so that the order of the variables does not depend on hashing.
        for symbol in sorted(term.atoms(sympy.Indexed) or term.free_symbols, key=sympy.default_sort_key):
            if symbol not in self._known and isinstance(symbol, (sympy.Symbol, sympy.Indexed)):
                self._declare(symbol)
        return self._once(term)

    def _once(self, term: Any) -> Any:
        if term not in self._known:
            self._known[term] = self._new(term)
        return self._known[term]

    def _new(self, term: Any) -> Any:
        if isinstance(term, (sympy.Symbol, sympy.Indexed)):
            self._declare(term)
            return self._known[term]
        if isinstance(term, (sympy.Rational, sympy.Float)):
            exact = sympy.Rational(term)
            return Expr(Fraction(exact.p, exact.q))
        if isinstance(term, sympy.Poly) and not term.domain.is_FiniteField:
            return self._once(term.as_expr())
        function = _function(term)
        return function(*map(self._once, term.args))


def _function(term: Any) -> Callable[..., Any]:
    if term.func in _JOINS:
        return lambda *operands: functools.reduce(_JOINS[term.func], operands)
    if isinstance(term, sympy.polygamma) and term.args[0] == 0:
        return lambda _, x: digamma(x)
    if isinstance(term, sympy.log) and len(term.args) == 2:
        return lambda x, base: log(x) / log(base)
    if isinstance(term, sympy.Rel):
        return _RELATIONS[term.rel_op]
    if isinstance(term, sympy.Pow):
        return (lambda _, x: exp(x)) if term.base == sympy.E else operator.pow
    if isinstance(term, (sympy.Abs, sympy.Not)):
        return abs if isinstance(term, sympy.Abs) else operator.invert
    # A function that a user has only named, as `Function("gamma")`, is not the one that it sounds like.
    name = type(term).__name__
    function = named(name) if getattr(sympy, name, None) is term.func else None
    if function is None:
        raise TypeError(f"Boxlog has no counterpart of SymPy's {name}, in {term}")
    return function
