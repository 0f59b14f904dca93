"""The searches over constraints that were built in Python."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from . import _native
from ._expression import Constraint, Expr, Variable, node_of
from ._job import Options, Watch, settings, warn
from ._result import Proof, Result

if TYPE_CHECKING:
    from typing_extensions import TypeAlias, Unpack

    Bounds: TypeAlias = Mapping[Any, tuple[Any, Any]] | None
    Start: TypeAlias = Mapping[Any, float] | None


def _is_sympy(item: object) -> bool:
    return "sympy" in sys.modules and isinstance(item, sys.modules["sympy"].Basic)


def _flattened(items: Any) -> Iterator[Any]:
    if hasattr(items, "to_numpy"):
        items = items.to_numpy(dtype=object) if hasattr(items, "iloc") else items.to_numpy()
    if _is_sympy(items) and getattr(items, "is_Equality", False) and items.lhs.is_Matrix:
        # SymPy would round and cancel in the difference of the sides.
        if items.lhs.shape != getattr(items.rhs, "shape", None):
            raise ValueError(f"the sides of {items} differ in shape")
        items = [items.func(*pair, evaluate=False) for pair in zip(_flattened(items.lhs), _flattened(items.rhs))]
    if hasattr(items, "tolist"):
        items = items.tolist()
    if isinstance(items, Iterable) and not isinstance(items, (str, bytes, Mapping)):
        for item in items:
            yield from _flattened(item)
    else:
        yield items


def _start(task: str, constraints: Any, subject: Any, bounds: Bounds, options: Options, start: Start = None) -> Watch:
    items = [subject, *_flattened(constraints)]
    point = list((start or {}).items())
    if bounds or any(map(_is_sympy, items)):
        from ._sympy import Translator

        if subject is sys.modules["sympy"].true:
            warn("SymPy has already simplified this claim to True, without asking where it is defined")
        translator = Translator(bounds or {})
        is_false = any(item is sys.modules["sympy"].false for item in items)
        items = [translator.translate(item) if _is_sympy(item) else item for item in items]
        point = [(translator.translate(key) if _is_sympy(key) else key, value) for key, value in point]
        items += translator.conditions
        # SymPy has settled a claim or an equation by itself, and a problem needs a variable.
        if not translator.conditions and (task == "prove" or is_false):
            items.append(Variable("_", "integer", 0, 0))
    subject, *items = items
    if task == "prove" and not isinstance(subject, Constraint):
        raise TypeError(f"expected a claim such as `x >= 0`, not {subject!r}")
    for item in items:
        if not isinstance(item, Expr):
            hint = ": a comparison of two plain numbers is decided by Python" if isinstance(item, bool) else ""
            raise TypeError(f"expected a constraint, not {item!r}{hint}")
    nodes = [node_of(item if isinstance(item, Constraint) else item == 0) for item in items]
    subject = None if task in ("solve", "narrow") else node_of(subject)
    values = [(node_of(variable), float(value)) for variable, value in point]
    return Watch(_native.start(task, nodes, subject, values, settings(options)), options.get("progress"))


def solve(constraints: Any, *, bounds: Bounds = None, **options: Unpack[Options]) -> Result:
    """Finds every solution.

    `constraints` is one or any nest of lists and arrays, Boxlog's or SymPy's. A bare expression is to be 0.
    `bounds` gives SymPy's symbols a pair `(lo, hi)`. `boxlog.Options` lists the other keywords.
    """
    return Result(_start("solve", constraints, None, bounds, options))


def narrow(constraints: Any, *, bounds: Bounds = None, **options: Unpack[Options]) -> Result:
    """Gives one box that holds every solution, without branching, or none if there is proved to be none."""
    return Result(_start("narrow", constraints, None, bounds, options))


def minimize(
    objective: Any, constraints: Any = (), *, bounds: Bounds = None, start: Start = None, **options: Unpack[Options]
) -> Result:
    """Encloses the global minimum in the result's `optimum`. Its answer holds a point that comes as close.

    `start` gives variables the values from which the search looks first.
    """
    return Result(_start("minimize", constraints, objective, bounds, options, start))


def maximize(
    objective: Any, constraints: Any = (), *, bounds: Bounds = None, start: Start = None, **options: Unpack[Options]
) -> Result:
    """As `minimize`, for the global maximum."""
    return Result(_start("maximize", constraints, objective, bounds, options, start))


def prove(claim: Any, constraints: Any = (), *, bounds: Bounds = None, **options: Unpack[Options]) -> Proof:
    """Judges whether a claim holds wherever the constraints do. The result is true only if it is proved."""
    return Proof(_start("prove", constraints, claim, bounds, options))
