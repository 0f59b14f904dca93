import doctest
import math
import random
import re
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import pytest

import boxlog
from boxlog import real, solve

ROOT = Path(__file__).parents[2]


def test_every_root_is_found_and_proved():
    x, y = real("x", -10, 10), real("y", -10, 10)
    result = solve([x**2 + y**2 == 1, y == x**2], timeout=10)
    assert result.outcome == "complete" and [answer.status for answer in result] == ["unique"] * 2
    assert 0.6180339887498949 in result[0][y] and result[-1]["y"].width < 1e-14
    assert len(solve(x**2 + 1)) == 0 and repr(solve(x**2 + 1)) == "There are no solutions."


def test_planted_roots_are_kept():
    rng = random.Random(1)
    x, y = real("x", -9, 9), real("y", -9, 9)
    for _ in range(100):
        a, b = (Fraction(rng.randint(-20, 20), 7) for _ in range(2))
        c = rng.randint(1, 5)
        sides = [lambda x, y, c=c: c - x * y / 3 + x**3, lambda x, y, c=c: 2 / (1 + y**2) - c * x - (-y)]
        result = solve([side(x, y) == side(a, b) for side in sides])
        assert any(a in answer[x] and b in answer[y] for answer in result), (a, b, c)


def test_floats_are_doubles_and_all_else_is_exact():
    x = real("x")
    assert 0.1 in solve(x == 0.1)[0][x]
    for tenth in ("0.1", Decimal("1e-1"), Fraction(1, 10)):
        assert len(solve([x == tenth, 10 * x == 1])) == 1
    assert not solve([x == 0.1, 10 * x == 1])
    assert not solve([x == 2**53 + 1, x == 2**53])
    assert not solve(real("t", 0, "0.1") == 0.1)


NAMES = "sqrt exp expm1 log log2 log10 log1p sin cos tan asin acos atan sinh cosh tanh asinh atanh erf gamma lgamma"


@pytest.mark.parametrize("name", NAMES.split())
def test_functions_agree_with_math(name):
    x = real("x", 0.1, 0.9)
    (answer,) = solve(getattr(boxlog, name)(x) == getattr(math, name)(0.7))
    assert float(answer[x]) == pytest.approx(0.7)


def test_functions_of_two_arguments():
    x = real("x", -9, 9)
    assert float(solve(boxlog.atan2(x, 2) == boxlog.pi / 4)[0][x]) == pytest.approx(2)
    assert sorted(float(answer[x]) for answer in solve(boxlog.hypot(x, 3) == 5)) == pytest.approx([-4, 4])
    assert float(solve(boxlog.minimum(x, 7, 8) + boxlog.maximum(x, 5) == 6)[0][x]) == pytest.approx(1)
    assert len(solve(boxlog.sin(real("angle", 1, 3 * boxlog.pi + 1)))) == 3


def test_each_domain():
    n, b, f = boxlog.integer("n", 0), boxlog.boolean("b"), boxlog.float32("f", 1, 1 + 2**-22)
    pairs = {(int(a[n]), int(a[b])) for a in solve([n < 3, b.implies(n == 2), b | (n != 1)])}
    assert pairs == {(0, 0), (2, 0), (2, 1)}
    assert [answer[n] for answer in solve([b, ~(n > 4), n + b == 5])] == [4]
    assert [answer[f].exact for answer in solve([f > 1, f < 1 + 2**-22])] == [1 + Fraction(1, 2**23)]


def test_optima_and_narrowing():
    x, y = real("x"), real("y")
    disc = [x**2 + y**2 <= 1]
    assert 5 in boxlog.maximize(3 * x + 4 * y, disc).optimum and -5 in boxlog.minimize(3 * x + 4 * y, disc).optimum
    assert len(boxlog.minimize((x**2 - 1) ** 2, all_minimisers=True)) == 2
    assert boxlog.minimize(x, [x**2 < 0]).optimum is None
    assert tuple(boxlog.narrow(disc)[0][x]) == (-1, 1)


def test_a_proof_is_true_only_if_it_is_proved():
    x = real("x", 0, 3)
    assert boxlog.prove(boxlog.exp(x) >= 1 + x) and boxlog.prove(x**2 >= x, [x >= 1])
    refuted = boxlog.prove(x**2 >= x)
    assert not refuted and 0 < refuted.counterexample[x].lo <= refuted.counterexample[x].hi < 1
    with pytest.warns(boxlog.ModelWarning):
        assert boxlog.prove(boxlog.sin(50 * x) + boxlog.cos(71 * x) <= 1.99, max_boxes=0).verdict == "undecided"


@pytest.mark.parametrize(
    ("slip", "error", "words"),
    [
        (lambda x: 0 <= x <= 1, TypeError, "no truth value"),
        (lambda x: max(x, 1), TypeError, "boxlog.maximum"),
        (lambda x: math.sin(x), TypeError, "boxlog.sin"),
        (lambda x: x ^ 2, TypeError, "**"),
        (lambda x: x + math.nan, ValueError, "not a real number"),
        (lambda x: x + "1/3", ValueError, "numeral"),
        (lambda x: solve([x == 1j]), TypeError, "expected a constraint"),
        (lambda x: solve("x == 1"), TypeError, "expected a constraint"),
        (lambda x: boxlog.prove(x), TypeError, "expected a claim"),
        (lambda x: solve(x, time=1), TypeError, "timeout"),
        (lambda x: solve(x, timeout=-1), ValueError, "timeout"),
        (lambda x: solve(x, threads=0), ValueError, "threads"),
        (lambda x: solve(x, without="magic"), ValueError, "symmetry"),
        (lambda x: solve(x, precision=0), boxlog.Error, "positive"),
        (lambda x: solve(x == real("x")), boxlog.Error, "two variables are named x"),
        (lambda x: solve(real("y", 0, x)), boxlog.Error, "holds a variable"),
        (lambda x: boxlog.prove(real("y", boxlog.pi, "1.5") > 9), boxlog.Error, "no value"),
    ],
)
def test_slips_are_named(slip, error, words):
    with pytest.raises(error, match=re.escape(words)):
        slip(real("x"))


def test_a_long_sum_needs_no_deep_stack():
    x = real("x", 0, 2)
    assert float(solve(sum(x * k for k in range(100_000)) == 99_999 * 50_000)[0][x]) == 1


def test_results_print_and_names_stay_text():
    x = real("<b>", 0, 2)
    result = solve(x**2 == 2)
    assert repr(result).startswith("<b> = 1.414213562373") and f"{result[0][x]:.3f}" == "1.414"
    assert "<b>" not in result._repr_html_() and "&lt;b&gt;" in result._repr_html_()
    assert repr(real("t") ** 2 + 1) == "t**2 + 1"


def test_the_examples_in_the_docs_hold():
    assert doctest.testmod(boxlog) == (0, 4)
    page = doctest.testfile(str(ROOT / "docs/python.md"), module_relative=False, optionflags=doctest.ELLIPSIS)
    assert page.attempted > 10 and not page.failed
    exec(re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)[1], {})


def test_what_qualifies_an_answer_is_printed():
    x, y = real("x", -5, 5), real("y", -5, 5)
    relaxed = boxlog.minimize(x, [x * x + y * y == "-0.05"], relax=0.1)
    assert float(relaxed.optimum) == pytest.approx(-(0.05**0.5), rel=1e-5) and "were relaxed" in repr(relaxed)
    assert not boxlog.minimize(x, [x * x < 0], relax=2)
    assert boxlog.minimize(x, [boxlog.sin(1) + "1e-30" != boxlog.cos(boxlog.pi / 2 - 1)], relax=0.1)
    orbits = solve([x * x + y * y == 5, x * y == 2], orbits=True)
    assert "orbit of 4" in orbits._repr_html_() and "symmetric images" in orbits.summary()


@pytest.mark.filterwarnings("ignore:a limit stopped")
def test_a_starting_point_is_tried_first():
    x = real("x", -900, 900)
    needle = boxlog.minimum(1, 1e9 * abs(x * boxlog.sin(x * x) - 7 * boxlog.sin(49)))
    assert boxlog.minimize(needle, start={x: 7}, max_boxes=1)[0][x].lo == pytest.approx(7)
    assert boxlog.minimize(needle, max_boxes=1)[0][x].lo != pytest.approx(7)
    with pytest.raises(boxlog.Error, match="only a variable"):
        list(boxlog.minimize(needle, start={x + 1: 7}))
