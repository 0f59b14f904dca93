"""The answers of a search, which arrive as they are found."""

from __future__ import annotations

import sys
import threading
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, overload

from . import _display
from ._answer import Answer, Interval
from ._job import Error, Watch, warn

if TYPE_CHECKING:
    import matplotlib.axes
    import numpy
    import numpy.typing
    import pandas


class Result(Sequence[Answer]):
    """A sequence of answers. Iterating and indexing wait only for those that they need, and all else for the end.

    The search runs in the background, up to 1,000 answers ahead. It ends when its result is closed or dropped.
    """

    names: list[str]
    """The variables that each answer binds."""

    def __init__(self, watch: Watch) -> None:
        self._watch: Watch | None = watch
        self._lock = threading.RLock()
        self._answers: list[Answer] = []
        self._places: dict[str, int] = {}
        self._error: str | None = None
        # What stands if it is closed or interrupted.
        self._end: tuple[str, int, int, float, str] = ("stopped", 0, 0, 0.0, "Stopped: the search is incomplete.")
        self.names = []
        self._has(1)

    def _has(self, count: int) -> bool:
        """Waits for so many answers, or for the end."""
        notes: list[str] = []
        with self._lock:
            watch = self._watch
            try:
                while self._watch and len(self._answers) < count:
                    self._absorb(self._watch.take(), notes)
            except BaseException:
                self.close()
                raise
            finally:
                if watch:
                    watch.erase()
        for note in notes:
            warn(note)
        if len(self._answers) < count and self._error is not None:
            raise Error(self._error)
        return len(self._answers) >= count

    def _absorb(self, events: list[tuple[Any, ...]] | None, notes: list[str]) -> None:
        if events is None:
            self._watch = None
        for kind, *data in events or ():
            if kind == "answer":
                self._answers.append(Answer(self._places, data[0]))
            elif kind == "names":
                self.names = data[0]
                self._places.update((name, place) for place, name in enumerate(self.names))
            elif kind == "warning":
                notes.append(data[0].rstrip().removeprefix("Warning: "))
            elif kind == "error":
                self._error = data[0].rstrip().removeprefix("Error: ")
            else:
                self._end = tuple(data)
                if data[0] == "stopped" and self._watch:
                    notes.append("a limit stopped the search, so there may be other solutions")

    def _finish(self) -> None:
        self._has(sys.maxsize)

    def close(self) -> None:
        """Ends the search. The answers that have arrived stay."""
        watch, self._watch = self._watch, None
        if watch:
            watch.job.close()

    def __iter__(self) -> Iterator[Answer]:
        count = 0
        while self._has(count + 1):
            yield self._answers[count]
            count += 1

    @overload
    def __getitem__(self, index: int) -> Answer: ...
    @overload
    def __getitem__(self, index: slice) -> list[Answer]: ...
    def __getitem__(self, index: int | slice) -> Answer | list[Answer]:
        if not isinstance(index, slice):
            if not self._has(index + 1 if index >= 0 else sys.maxsize) and not -len(self) <= index < len(self):
                raise IndexError(f"there is no answer {index}. {self.summary()}")
        else:
            is_forward = index.stop is not None and min(index.start or 0, index.stop, index.step or 0) >= 0
            self._has(index.stop if is_forward else sys.maxsize)
        return self._answers[index]

    def __len__(self) -> int:
        self._finish()
        return len(self._answers)

    def __bool__(self) -> bool:
        return self._has(1)

    @property
    def outcome(self) -> str:
        """ "complete" if every solution lies in some answer, "stopped" after a limit, Ctrl-C or `close`, and
        "partial" if a model's own cuts or negations may have lost some."""
        self._finish()
        return self._end[0]

    @property
    def stats(self) -> dict[str, float]:
        """The `boxes` that were explored, those that a limit left `pending`, and the `seconds`."""
        self._finish()
        return dict(zip(("boxes", "pending", "seconds"), self._end[1:4]))

    @property
    def optimum(self) -> Interval | None:
        """The bounds on the optimum. None if none was sought, or there is no answer."""
        if not self._has(1) or self[0].optimum is None:
            return None
        optima = {answer.optimum for answer in self}
        if len(optima) > 1:
            raise ValueError("the answers have different optima; read that of each")
        return optima.pop()

    def summary(self) -> str:
        """What the answers amount to, in a sentence or two."""
        self._finish()
        return self._end[4]

    def bounds(self, variables: Any = None) -> numpy.typing.NDArray[numpy.float64]:
        """An array indexed by answer, then by variable, then by 0 for `lo` and 1 for `hi`.

        `variables` is whatever indexes an answer, and is by default the list of all.
        """
        return _display.numbers(self, variables, tuple, (2,))

    def midpoints(self, variables: Any = None) -> numpy.typing.NDArray[numpy.float64]:
        """As `bounds`, with the middle of each side."""
        return _display.numbers(self, variables, float, ())

    def to_frame(self) -> pandas.DataFrame:
        """A row for each answer, with its `status`, and the columns `x`, `x.lo` and `x.hi` for a number `x`."""
        return _display.frame(self)

    def plot(self, x: Any = None, y: Any = None, ax: matplotlib.axes.Axes | None = None) -> matplotlib.axes.Axes:
        """Draws the boxes in two variables, by default the first two, with a colour for each status."""
        return _display.plot(self, x, y, ax)

    def __repr__(self) -> str:
        return _display.text(self)

    def _repr_html_(self) -> str:
        return _display.table(self)


class Proof(Result):
    """What `prove` gives. It is true only if the claim is proved."""

    @property
    def verdict(self) -> str:
        """ "proved", "refuted" or "undecided". If undecided, the one answer holds every counterexample."""
        return (self[0].verdict if len(self) else None) or "undecided"

    @property
    def counterexample(self) -> Answer | None:
        """A box that is proved to hold a point where the claim fails."""
        return self[0] if self.verdict == "refuted" else None

    def __bool__(self) -> bool:
        return self.verdict == "proved"

    def __repr__(self) -> str:
        return self.summary() if self else super().__repr__()

    def _repr_html_(self) -> str:
        return self.summary() if self else super()._repr_html_()
