import subprocess
import sys
from pathlib import Path

import matplotlib
import nbclient
import nbformat
import numpy as np
import pandas
import pytest
import scipy.special
import sympy

import boxlog

matplotlib.use("agg")


def test_arrays_build_constraints():
    x = boxlog.reals("x", 2, -5, [5, 6])
    matrix = np.array([[2.0, 1.0], [1.0, 3.0]])
    for constraints in (matrix @ x == [3, 4], np.dot(matrix, x) - [3, 4], [np.sum(x) == 2, x[0] * np.ones(2) == x]):
        assert boxlog.solve(constraints).midpoints(x) == pytest.approx(np.ones((1, 2)))
    result = boxlog.solve([np.sin(x) == np.float32(0.5), (x >= 0) & (np.abs(x) <= 2)])
    assert result.bounds().shape == (1, 2, 2) and result[0][x].astype(float) == pytest.approx([np.pi / 6] * 2)
    assert boxlog.solve(scipy.special.erf(x) == 2).bounds(x).shape == (0, 2, 2)
    with pytest.raises(TypeError, match=r"boxlog\.array"):
        np.array([x[0], x[1]]) == 0  # noqa: B015


def test_a_fit_is_one_line():
    k, t = boxlog.real("k", 0, 5), np.linspace(0, 2, 9)
    best = boxlog.minimize(np.sum((np.exp(-k * t) - np.exp(-1.5 * t)) ** 2))
    assert float(best[0][k]) == pytest.approx(1.5, abs=1e-3)


def test_sympy_goes_in_as_it_is():
    s, t = sympy.symbols("s t")
    n, p = sympy.Symbol("n", integer=True), sympy.Symbol("p", positive=True)
    assert 2 ** (1 / 3) in boxlog.solve([sympy.Eq(s**3, 2)], bounds={s: (0, 5)})[0][s]
    assert len(boxlog.solve(sympy.Matrix([s**2 + t**2 - 1, sympy.sin(s) - t]))) == 2
    assert len(boxlog.solve(sympy.cos(s), bounds={s: (-sympy.pi, sympy.pi)})) == 2
    assert [answer[n] for answer in boxlog.solve([n**2 < 5, n > 1])] == [2]
    assert len(boxlog.solve(sympy.Poly(p**3 - p, p))) == 1
    assert boxlog.prove(sympy.Or(sympy.Abs(s) < 1, sympy.Max(s**2, 0) >= 1))
    assert 1 in boxlog.minimize(sympy.exp(s) - s, bounds={s: (-sympy.oo, 9)}).optimum
    for term in (s + sympy.I, sympy.Function("gamma")(s), sympy.floor(s), s - sympy.oo):
        with pytest.raises(TypeError, match="no counterpart"):
            boxlog.solve(term)


def test_frames_and_plots():
    x, y = boxlog.real("x", -2, 2), boxlog.real("$status", -2, 2)
    frame = boxlog.solve([x**2 == 2, y == 1]).to_frame()
    assert list(frame.columns[:3]) == ["x", "x.lo", "x.hi"] and list(frame["status"]) == ["unique"] * 2
    axes = boxlog.solve(x**2 + y**2 <= 1, precision=0.1).plot()
    axes.figure.canvas.draw()
    assert axes.get_ylabel() == "$status" and any("inner" in text.get_text() for text in axes.get_legend().get_texts())
    assert boxlog.solve(x**2 == 2).plot().collections[1].get_offsets().shape == (2, 2)


def test_the_other_libraries_stay_optional():
    script = (
        "import sys, boxlog; x = boxlog.real('x'); repr(boxlog.solve(boxlog.exp(x) == 2)); "
        "assert not {'numpy', 'sympy', 'pandas', 'matplotlib', 'typing_extensions'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_the_notebook_runs():
    notebook = nbformat.read(Path(__file__).parents[1] / "tour.ipynb", as_version=4)
    nbclient.NotebookClient(notebook, timeout=120).execute()
    kinds = {kind for cell in notebook.cells for output in cell.get("outputs", ()) for kind in output.get("data", ())}
    assert {"text/html", "image/png"} <= kinds


def test_nothing_is_read_as_something_else():
    x, s, table = boxlog.reals("x", 2), sympy.Symbol("s"), sympy.IndexedBase("A")
    for other in (np.ma.array([1.0, 9.0], mask=[0, 1]), np.complex128(1j)):
        with pytest.raises(TypeError):
            x - other
    assumptions = [{"prime": True}, {"rational": True}, {"integer": False}, {"complex": True}, {"real": False}]
    for term in [*(sympy.Symbol("p", **facts) for facts in assumptions), sympy.Poly(s**2 + 1, modulus=5), table[s]]:
        with pytest.raises(TypeError):
            boxlog.solve(term)
    assert boxlog.prove(sympy.Symbol("p", positive=False) ** 3 - 1 < 0)
    assert len(boxlog.solve(sympy.Symbol("p", extended_positive=True) ** 2 - 4)) == 1
    with pytest.warns(boxlog.ModelWarning, match="SymPy has already"):
        assert boxlog.prove(sympy.Symbol("r", real=True) ** 2 >= 0)
    assert not boxlog.solve(sympy.Eq(s, s + 1))
    assert not boxlog.solve(sympy.Eq(sympy.Matrix([s + 1 / s]), sympy.Matrix([1 / s]), evaluate=False))
    assert boxlog.solve(sympy.Eq(sympy.Matrix([table[0], s]), sympy.Matrix([1, 2])))[0][s] == 2
    assert boxlog.Model().query("Y = X", X=pandas.DataFrame([[1.5, 2.5]]))[0]["Y"] == [[1.5, 2.5]]
    assert boxlog.solve([x[0] * np.True_ == 1, x[0] == x[1]])
