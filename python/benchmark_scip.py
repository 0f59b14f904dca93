"""Sets Boxlog beside SCIP on a folder of .nl files, one after the other on one thread.

Usage: python benchmark_scip.py FOLDER [BOXLOG]. It needs `pip install pyscipopt`, and prints a Markdown table.
"""

from __future__ import annotations

import json
import math
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import pyscipopt

SECONDS = 10
RELATIVE_GAP = 1e-4
# SCIP's own tolerance for feasibility is the same.
ABSOLUTE_GAP = RELAX = 1e-6


class Ending(NamedTuple):
    seconds: float
    is_closed: bool
    lo: float
    hi: float

    def __str__(self) -> str:
        return f"{self.seconds:.2f}" if self.is_closed else f"[{self.lo:.6g}, {self.hi:.6g}]"


def with_boxlog(binary: str, path: Path) -> Ending:
    flags = f"--json --threads 1 --timeout {SECONDS} --rel-gap {RELATIVE_GAP} --abs-gap {ABSOLUTE_GAP} --relax {RELAX}"
    start = time.perf_counter()
    done = subprocess.run([binary, "run", str(path), *flags.split()], capture_output=True, check=False)
    seconds = time.perf_counter() - start
    answer = json.loads(done.stdout)["answers"][0]
    is_closed = done.returncode == 0 and not answer.get("gap_open")
    return Ending(seconds, is_closed, float(answer["optimum"]["lo"]), float(answer["optimum"]["hi"]))


def with_scip(path: Path) -> Ending:
    start = time.perf_counter()
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(str(path))
    model.setParams({"limits/time": SECONDS, "limits/gap": RELATIVE_GAP, "limits/absgap": ABSOLUTE_GAP})
    model.optimize()
    seconds = time.perf_counter() - start
    ends = [model.getDualbound(), model.getPrimalbound()]
    lo, hi = sorted(end * math.inf if model.isInfinity(abs(end)) else end for end in ends)
    return Ending(seconds, model.getStatus() in ("optimal", "gaplimit"), lo, hi)


def main(folder: str, binary: str = "boxlog") -> None:
    print("| Problem | Boxlog | SCIP |\n|---|--:|--:|")
    pairs = []
    for path in sorted(Path(folder).glob("*.nl")):
        pairs.append((with_boxlog(binary, path), with_scip(path)))
        print(f"| {path.stem} | {pairs[-1][0]} | {pairs[-1][1]} |", flush=True)
    ratios = [scip.seconds / own.seconds for own, scip in pairs if own.is_closed and scip.is_closed]
    closed = [sum(ending.is_closed for ending in endings) for endings in zip(*pairs)]
    mean = math.exp(sum(map(math.log, ratios)) / len(ratios))
    print(f"\nOf {len(pairs)}, Boxlog closes {closed[0]} and SCIP {closed[1]}.")
    print(f"Where both do, Boxlog is {mean:.1f} times as fast, and slower on {sum(ratio < 1 for ratio in ratios)}.")


if __name__ == "__main__":
    main(*sys.argv[1:])
