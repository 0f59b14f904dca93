import itertools
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import boxlog
from boxlog import Model, Term

COMMAND = Path(sys.executable).with_name("boxlog")
ENDLESS = "xs = boxlog.reals('x', 12, -9, 9); system = [boxlog.sin(sum(xs*xs)*k + xs[k]) for k in range(1, 12)]"


def test_data_goes_in_as_values():
    model = Model("root(K, X) :- { X**2 == K }.")
    results = [model.query("root(K, X), solve([X])", K=k) for k in (4, 2.0, Fraction(1, 9))]
    assert [max(float(a["X"]) for a in result) for result in results] == pytest.approx([2, 2**0.5, 1 / 3])
    assert results[0].names == ["X"]
    text = "'), halt. %\n"
    (answer,) = model.query("Y = D, N is 2*K", D=[text, np.eye(2), Term("f", 10**30), {"a": True}], K=3)
    assert answer["Y"] == [text, [[1, 0], [0, 1]], Term("f", 10**30), [Term("-", "a", "true")]] and answer["N"] == 6
    with pytest.raises(boxlog.Error, match="no variable Q"):
        model.query("true", Q=1)


def test_a_typed_decimal_is_enclosed():
    (answer,) = Model().query("X = 0.1, Y = [0.1]")
    assert answer["X"].exact == Fraction(1, 10) and Fraction(1, 10) in answer["Y"][0]


def test_answers_arrive_lazily():
    model = Model()
    result = model.query("between(1, inf, N)")
    assert [answer["N"] for answer in itertools.islice(result, 3)] == [1, 2, 3] and "and more" in repr(result)
    result.close()
    assert result.outcome == "stopped" and model.query("between(1, inf, N)")[2000]["N"] == 2001
    assert model.query("X = a")[0]["X"] == "a"


def test_every_kind_of_file_loads(tmp_path):
    (tmp_path / "a.bch").write_text("Variables x; Constraints x^2 = 2; end")
    (tmp_path / "lib.bxl").write_text(":- module(lib, [half/2]).\nhalf(X, Y) :- { 2*Y == X }.\n")
    subprocess.run([COMMAND, "compile", "lib.bxl", "-o", "lib.bxc"], cwd=tmp_path, check=True)
    assert len(Model(tmp_path / "a.bch").run()) == 2
    assert Model.from_file(tmp_path / "lib.bxc").query("half(3, Y)")[0]["Y"] == 1.5
    assert Model(":- use_module(library(lib)). ?- half(4, Y).", library_path=[tmp_path]).run()[0]["Y"] == 2
    assert 2 in Model("(FPCore (x) :pre (<= 0 x 1) (+ x 1))", format="fpcore").run()[0]["Result"]
    with pytest.raises(ValueError, match="from_file"):
        Model(str(tmp_path / "a.bch"))


def test_errors_warnings_and_output(capsys):
    with pytest.raises(boxlog.Error, match=r"(?s)syntax error.*<source>:1"):
        Model("p(X :- q.")
    with pytest.warns(boxlog.ModelWarning, match="singleton") as caught:
        model = Model("p(X). :- write(loaded).")
    assert caught[0].filename == __file__ and capsys.readouterr().out == "loaded"
    result = model.query("X = 1 ; throw(oops)")
    assert result[0]["X"] == 1
    with pytest.raises(boxlog.Error, match="oops"):
        list(result)
    with pytest.warns(boxlog.ModelWarning, match="stopped"):
        assert model.query("repeat, fail", timeout=0.05).outcome == "stopped"


def test_threads_share_a_model_and_the_interpreter():
    model = Model()
    with ThreadPoolExecutor(4) as pool:
        counts = pool.map(lambda n: len(model.query("between(1, N, _)", N=n)), range(0, 3000, 100))
    assert list(counts) == list(range(0, 3000, 100))
    # Only a thread that gets the GIL can end this search.
    result = model.query("true ; repeat, fail")
    threading.Timer(0.1, result.close).start()
    assert result.outcome == "stopped"


@pytest.mark.parametrize("search", ["boxlog.solve([*system, xs[0] == 1]).outcome", "boxlog.Model(':- repeat, fail.')"])
def test_ctrl_c_raises_keyboard_interrupt(search):
    script = f"""
import boxlog, os, signal, threading
{ENDLESS}
signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Timer(0.3, os.kill, (os.getpid(), {int(signal.SIGINT)})).start()
try:
    {search}
except KeyboardInterrupt:
    print(len(boxlog.solve(xs[0]**2 == 2)))
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=60).stdout == "2\n"


def test_a_long_search_shows_progress(capsys):
    scope = {"boxlog": boxlog}
    exec(ENDLESS, scope)
    with pytest.warns(boxlog.ModelWarning):
        len(boxlog.solve([*scope["system"], scope["xs"][0] == 1], timeout=2, progress=True))
    assert "boxes" in capsys.readouterr().err


def test_the_wheel_brings_the_command():
    run = subprocess.run([COMMAND, "run", "-g", "{ X**2 == -1 }, solve([X])"], capture_output=True, text=True)
    assert run.returncode == 1 and "no solutions" in run.stdout
