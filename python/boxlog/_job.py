"""Options, and waiting for a search that runs on a thread of its own."""

from __future__ import annotations

import os
import sys
import time
import warnings
from collections.abc import Callable, Sequence
from typing import Any, TypedDict

from ._native import Job

# Python heeds Ctrl-C between two waits.
_WAIT_MILLISECONDS = 40
_QUIET_SECONDS = 1.0
_REDRAW_SECONDS = 0.25
_FOLDER = os.path.dirname(__file__)


class Error(Exception):
    """A fault in a model or a problem. Its text is the diagnostic, as the command line draws it."""

    __module__ = "boxlog"


class ModelWarning(UserWarning):
    """A likely slip in a model, or a search that a limit has stopped."""

    __module__ = "boxlog"


class Options(TypedDict, total=False):
    """The keywords that every search takes.

    timeout, max_boxes: stop after so many seconds or boxes; the outcome is then "stopped".
    precision: the relative width below which no side is split.
    threads: how many a long search may use; by default, one for each core. Answers do not depend on it.
    rel_gap, abs_gap: an optimum is done when its bounds are within either; by default 1e-6 and 1e-9.
    relax: in optimisation, reads `h == 0` as `abs(h) <= relax`.
    all_minimisers: lists every global minimiser.
    orbits: gives one answer for each orbit of the symmetries.
    without: the parts of the solver to switch off, such as "symmetry".
    progress: whether a long search shows how far it is; by default, on a terminal and in a notebook.
    """

    timeout: float | None
    max_boxes: int | None
    precision: float | None
    threads: int
    rel_gap: float
    abs_gap: float
    relax: float
    all_minimisers: bool
    orbits: bool
    without: str | Sequence[str]
    progress: bool | None


_DEFAULTS: dict[str, Any] = {
    **dict.fromkeys(Options.__annotations__),
    "threads": len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1,
    "relax": 0.0,
    "all_minimisers": False,
    "orbits": False,
    "without": (),
}


def settings(options: Options) -> dict[str, Any]:
    chosen = {**_DEFAULTS, **{name: _DEFAULTS.get(name) if value is None else value for name, value in options.items()}}
    if len(chosen) > len(_DEFAULTS):
        unknown = next(name for name in options if name not in _DEFAULTS)
        raise TypeError(f"there is no option {unknown!r}; there are {', '.join(_DEFAULTS)}")
    for name, least in (("threads", 1), ("max_boxes", 0)):
        if chosen[name] is not None and not least <= chosen[name] < 2**63:
            raise ValueError(f"{name} must be a count from {least}, not {chosen[name]}")
    if isinstance(chosen["without"], str):
        chosen["without"] = [chosen["without"]]
    return chosen


def warn(message: str) -> None:
    """Warns at the user's own line."""
    frame, level = sys._getframe(), 1
    while frame.f_back and os.path.dirname(frame.f_code.co_filename) == _FOLDER:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ModelWarning, stacklevel=level)


class Watch:
    """Waits for a job's events, and meanwhile passes on what it prints and shows its progress."""

    def __init__(self, job: Job, progress: bool | None, printed: Callable[[], str] = str) -> None:
        self.job, self._progress, self._printed = job, progress, printed
        self._next_drawing = time.monotonic() + _QUIET_SECONDS
        self._drawn = 0

    def take(self) -> list[tuple[Any, ...]] | None:
        """The next events, or None once there are no more. Ctrl-C ends the job."""
        while True:
            events = self.job.take(_WAIT_MILLISECONDS)
            text = self._printed()
            if text:
                self.erase()
                print(text, end="")
            if time.monotonic() >= self._next_drawing:
                self._draw()
            if events != []:
                return events

    def _draw(self) -> None:
        self._next_drawing = time.monotonic() + _REDRAW_SECONDS
        is_watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        share, boxes, optimum = self.job.progress()
        if boxes and (is_watched if self._progress is None else self._progress):
            state = f"optimum in [{optimum[0]:.6g}, {optimum[1]:.6g}]" if optimum else f"{share:.0%} searched"
            line = f"boxlog: {state}, {boxes:,} boxes".ljust(self._drawn)
            print(f"\r{line}", end="", file=sys.stderr, flush=True)
            self._drawn = len(line)

    def erase(self) -> None:
        if self._drawn:
            print(f"\r{' ' * self._drawn}\r", end="", file=sys.stderr, flush=True)
            self._drawn = 0
