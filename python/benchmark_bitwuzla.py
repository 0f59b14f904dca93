"""Sets Boxlog, with and without FPLP, beside Bitwuzla on a folder of SMT-LIB scripts, in turn on one thread.

Usage: python benchmark_bitwuzla.py FOLDER [BOXLOG]. It needs `pip install bitwuzla`, and prints a Markdown table.
"""

from __future__ import annotations

import subprocess
import sys
import time
from pathlib import Path

SECONDS = 10
SOLVERS = ("Boxlog", "Without FPLP", "Bitwuzla")
BITWUZLA = "import bitwuzla as b, sys; b.Parser(b.TermManager(), b.Options()).parse(sys.argv[1])"


def decide(command: list[str]) -> tuple[str, float]:
    """The verdict, and the seconds that it took."""
    start = time.perf_counter()
    try:
        words = subprocess.run(command, capture_output=True, text=True, timeout=SECONDS, check=False).stdout.split()
    except subprocess.TimeoutExpired:
        words = []
    return next((word for word in words if word in ("sat", "unsat")), "unknown"), time.perf_counter() - start


def main(folder: str, binary: str = "boxlog") -> None:
    print(f"| Script | {' | '.join(SOLVERS)} |\n|---|--:|--:|--:|")
    rows = []
    for path in sorted(Path(folder).glob("*.smt2")):
        own = [binary, "run", str(path), "--threads", "1"]
        commands = [own, [*own, "--without", "fplp"], [sys.executable, "-c", BITWUZLA, str(path)]]
        rows.append([decide(command) for command in commands])
        cells = [f"{verdict}, {seconds:.2f}" for verdict, seconds in rows[-1]]
        print(f"| {path.stem} | {' | '.join(cells)} |", flush=True)
    print()
    for solver, endings in zip(SOLVERS, zip(*rows)):
        verdicts = [verdict for verdict, _ in endings]
        seconds = sum(seconds for verdict, seconds in endings if verdict != "unknown")
        print(f"{solver}: {verdicts.count('sat')} sat and {verdicts.count('unsat')} unsat, in {seconds:.1f} s.")
    print(f"They disagree on {sum({'sat', 'unsat'} <= {verdict for verdict, _ in row} for row in rows)}.")


if __name__ == "__main__":
    main(*sys.argv[1:])
