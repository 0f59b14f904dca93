"""Every solution of nonlinear constraints, with proof.

>>> import boxlog
>>> x, y = boxlog.real("x", -10, 10), boxlog.real("y", -10, 10)
>>> result = boxlog.solve([x**2 + y**2 == 1, y == x**2])
>>> result.outcome, [answer.status for answer in result]
('complete', ['unique', 'unique'])
"""

from ._answer import Answer, Interval, Term
from ._expression import Boolean, Constraint, Expr, Variable
from ._functions import (
    acos,
    acosh,
    asin,
    asinh,
    atan,
    atan2,
    atanh,
    cbrt,
    cos,
    cosh,
    digamma,
    e,
    erf,
    erfc,
    exp,
    expm1,
    gamma,
    hypot,
    lgamma,
    log,
    log1p,
    log2,
    log10,
    maximum,
    minimum,
    pi,
    sin,
    sinh,
    sqrt,
    tan,
    tanh,
)
from ._job import Error, ModelWarning, Options
from ._model import Model
from ._native import __version__
from ._result import Proof, Result
from ._search import maximize, minimize, narrow, prove, solve
from ._variables import array, boolean, booleans, float32, float64, integer, integers, real, reals

__all__ = [
    "Answer",
    "Boolean",
    "Constraint",
    "Error",
    "Expr",
    "Interval",
    "Model",
    "ModelWarning",
    "Options",
    "Proof",
    "Result",
    "Term",
    "Variable",
    "__version__",
    "acos",
    "acosh",
    "array",
    "asin",
    "asinh",
    "atan",
    "atan2",
    "atanh",
    "boolean",
    "booleans",
    "cbrt",
    "cos",
    "cosh",
    "digamma",
    "e",
    "erf",
    "erfc",
    "exp",
    "expm1",
    "float32",
    "float64",
    "gamma",
    "hypot",
    "integer",
    "integers",
    "lgamma",
    "log",
    "log1p",
    "log2",
    "log10",
    "maximize",
    "maximum",
    "minimize",
    "minimum",
    "narrow",
    "pi",
    "prove",
    "real",
    "reals",
    "sin",
    "sinh",
    "solve",
    "sqrt",
    "tan",
    "tanh",
]
