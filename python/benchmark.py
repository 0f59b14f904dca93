"""Times the package, and sets it beside SymPy's `solve` and a SciPy multistart. It needs the `test` extra."""

from __future__ import annotations

import multiprocessing
import resource
import time
from collections.abc import Callable
from typing import Any

import numpy
import scipy.optimize
import sympy

import boxlog

REACH = 10
STARTS = 200
PATIENCE = 10
x, y, z, w = sympy.symbols("x y z w")
SYSTEMS = {
    "Circle and parabola": [x**2 + y**2 - 1, y - x**2],
    "Himmelblau's stationary points": [sympy.diff((x**2 + y - 11) ** 2 + (x + y**2 - 7) ** 2, s) for s in (x, y)],
    "Waves": [sympy.sin(3 * x) - y / 4, sympy.cos(2 * y) - x / 5],
    "Katsura 3": [
        x + 2 * (y + z + w) - 1,
        x**2 + 2 * (y**2 + z**2 + w**2) - x,
        2 * (x * y + y * z + z * w) - y,
        y**2 + 2 * (x * z + y * w) - z,
    ],
}


def unknowns(system: list[Any]) -> list[Any]:
    return sorted(sympy.Matrix(system).free_symbols, key=str)


def by_boxlog(system: list[Any]) -> int:
    result = boxlog.solve(system, bounds=dict.fromkeys(unknowns(system), (-REACH, REACH)), threads=1)
    return sum(answer.status in ("unique", "exact") for answer in result)


def by_sympy(system: list[Any]) -> int:
    roots = sympy.solve(system, unknowns(system), dict=True)
    values = [[complex(value) for value in root.values()] for root in roots]
    return sum(all(abs(value.imag) < 1e-9 and abs(value) <= REACH for value in root) for root in values)


def by_multistart(system: list[Any]) -> int:
    function = sympy.lambdify([unknowns(system)], system, "math")
    starts = numpy.random.default_rng(1).uniform(-REACH, REACH, (STARTS, len(system)))
    ends = [scipy.optimize.root(function, start) for start in starts]
    return len({tuple(end.x.round(5)) for end in ends if abs(end.fun).max() < 1e-8 and abs(end.x).max() <= REACH})


def timed(method: Callable[[list[Any]], int], name: str) -> str:
    # The first call pays for imports.
    method([x**2 - 2])
    start = time.perf_counter()
    try:
        return f"{method(SYSTEMS[name])} in {1000 * (time.perf_counter() - start):.1f} ms"
    except NotImplementedError:
        return "gives up"


def loop(name: str, work: Callable[[int], int]) -> None:
    peaks = []
    for _ in range(2):
        start = time.perf_counter()
        for count in range(10_000):
            work(count)
        peaks.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
    print(f"{name}: {(time.perf_counter() - start) / 10:.2f} ms; 10,000 more add {peaks[1] - peaks[0]} KB")


def main() -> None:
    u, v = boxlog.real("u", -10, 10), boxlog.real("v", -10, 10)
    loop("A solve", lambda k: len(boxlog.solve([u**2 + v**2 == 1 + k / 1e4, v == u**2])))
    model = boxlog.Model("meet(R, X, Y) :- [X, Y] :: real(-10, 10), { X**2 + Y**2 == R, Y == X**2 }, solve([X, Y]).")
    loop("A query", lambda k: len(model.query("meet(R, X, Y)", R=1 + k / 1e4)))
    start = time.perf_counter()
    sum((u * k - 0.5) ** 2 for k in range(100_000))
    print(f"100,000 squares are built in {time.perf_counter() - start:.2f} s")
    print("| System | Boxlog | SymPy | SciPy |")
    for name in SYSTEMS:
        cells = []
        for method in (by_boxlog, by_sympy, by_multistart):
            with multiprocessing.Pool(1) as pool:
                try:
                    cells.append(pool.apply_async(timed, (method, name)).get(PATIENCE))
                except multiprocessing.TimeoutError:
                    cells.append(f"over {PATIENCE} s")
        print(f"| {name} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
