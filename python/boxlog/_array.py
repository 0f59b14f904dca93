"""NumPy arrays of expressions. Only code that has met NumPy imports this."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ._expression import Expr, Variable
from ._functions import named

# NumPy would turn what these give into booleans.
_COMPARISONS = {np.equal, np.not_equal, np.less, np.less_equal, np.greater, np.greater_equal}


class Array(np.ndarray[Any, Any]):
    """An array of expressions. NumPy's functions apply to it, and its comparisons give constraints."""

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **keywords: Any) -> Any:
        return apply_ufunc(ufunc, method, inputs, keywords)

    def __array_function__(self, function: Any, types: Any, arguments: Any, keywords: Any) -> Any:
        return _marked(super().__array_function__(function, types, arguments, keywords))


def _objects(items: Any) -> Any:
    if isinstance(items, np.matrix) or np.ma.is_masked(items):
        raise TypeError("a masked array or a numpy.matrix would lose its meaning here: make a plain array of it")
    if isinstance(items, (np.complexfloating, complex)):
        raise TypeError("expected a real number, not a complex one")
    return np.asarray(items.item() if isinstance(items, np.bool_) else items, dtype=object)


def _marked(result: Any) -> Any:
    return result.view(Array) if isinstance(result, np.ndarray) and result.dtype == object else result


def as_array(items: Any) -> Array:
    return np.array(_objects(items)).view(Array)


def each(function: Callable[..., Any], operands: Sequence[Any]) -> Any:
    return _marked(np.frompyfunc(function, len(operands), 1)(*map(_objects, operands)))


def apply_ufunc(ufunc: Any, method: str, inputs: Sequence[Any], keywords: dict[str, Any]) -> Any:
    function = named(ufunc.__name__)
    if function is not None:
        ufunc = np.frompyfunc(function, ufunc.nin, 1)
    elif ufunc in _COMPARISONS:
        keywords["dtype"] = object
    if "out" in keywords:
        keywords["out"] = tuple(np.asarray(out) for out in keywords["out"])
    result = getattr(ufunc, method)(*map(_objects, inputs), **keywords)
    return result if isinstance(result, Expr) else _marked(result)


def declare(make: Callable[..., Variable], name: str, shape: int | tuple[int, ...], *bounds: Any) -> Array:
    variables = np.empty(shape, dtype=object)
    ends = [np.broadcast_to(_objects(bound), variables.shape) for bound in bounds]
    for index in np.ndindex(variables.shape):
        variables[index] = make(f"{name}[{','.join(map(str, index))}]", *(end[index] for end in ends))
    return variables.view(Array)
