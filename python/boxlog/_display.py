"""A result as text, a table, arrays, a frame or a plot."""

from __future__ import annotations

import html
import math
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

from ._answer import Answer, Interval, name_of
from ._native import PALETTE

if TYPE_CHECKING:
    import matplotlib.axes
    import numpy
    import numpy.typing
    import pandas

    from ._result import Result

_MOST_SHOWN = 20


def _first(result: Result) -> tuple[list[Answer], str]:
    """The answers to show, and what to say below them. A search may have no end."""
    answers = result[: _MOST_SHOWN + 1]
    if len(answers) > _MOST_SHOWN:
        return answers[:_MOST_SHOWN], "... and more: .summary() waits for them all."
    return answers, result.summary()


def text(result: Result) -> str:
    answers, last = _first(result)
    return "\n".join([*map(repr, answers), last])


def table(result: Result) -> str:
    def row(tag: str, cells: list[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in cells)}</tr>"

    answers, last = _first(result)
    rows = [row("th", [*result.names, "status"]), *(row("td", [*a.texts(), a.standing()]) for a in answers)]
    return (f"<table>{''.join(rows)}</table>" if answers else "") + f"<p>{html.escape(last)}</p>"


def numbers(
    result: Result, variables: Any, read: Callable[[Interval], Any], shape: tuple[int, ...]
) -> numpy.typing.NDArray[numpy.float64]:
    import numpy

    def entries(value: Any) -> Any:
        if isinstance(value, (list, numpy.ndarray)):
            return [entries(item) for item in value]
        if not isinstance(value, Interval):
            raise TypeError(f"{value!r} is not a number; name the variables that are")
        return read(value)

    keys = result.names if variables is None else variables
    if not len(result):
        return numpy.empty((0, *numpy.asarray(keys, dtype=object).shape, *shape))
    return numpy.array([entries(answer[keys]) for answer in result], dtype=float)


def _leaves(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """A list's items are numbered from 0."""
    if isinstance(value, list):
        for place, item in enumerate(value):
            yield from _leaves(f"{name}[{place}]", item)
    else:
        yield name, value


def _flat(answer: Answer) -> dict[str, Any]:
    return dict(leaf for name in answer for leaf in _leaves(name, answer[name]))


def frame(result: Result) -> pandas.DataFrame:
    import pandas

    def spare(name: str) -> str:
        return spare(f"{name}_") if name in result.names else name

    def row(answer: Answer) -> dict[str, Any]:
        cells: dict[str, Any] = {}
        for name, value in _flat(answer).items():
            is_number = isinstance(value, Interval)
            cells |= {name: value.mid, f"{name}.lo": value.lo, f"{name}.hi": value.hi} if is_number else {name: value}
        others = {"status": answer.status, "orbit": answer.orbit, "relaxed": answer.relaxed or None}
        return cells | {spare(name): value for name, value in others.items() if value is not None}

    return pandas.DataFrame(
        [row(answer) for answer in result], columns=None if len(result) else [*result.names, spare("status")]
    )


def plot(result: Result, x: Any, y: Any, ax: matplotlib.axes.Axes | None) -> matplotlib.axes.Axes:
    from matplotlib import pyplot
    from matplotlib.collections import PolyCollection

    rows = [(answer.status, _flat(answer)) for answer in result]
    known = [name for name, value in rows[0][1].items() if isinstance(value, Interval)] if rows else result.names
    names = [name_of(key) for key in (x, y) if key is not None] or known[:2]
    boxes = [(status, [*(row[name] for name in names), Interval(0, 0), Interval(0, 0)][:2]) for status, row in rows]
    ax = ax or pyplot.subplots(layout="constrained")[1]
    # An unbounded side runs a little past all that is finite.
    ends = [[end for _, box in boxes for end in box[at] if math.isfinite(end)] or [0.0] for at in (0, 1)]
    limits = [(min(some) - spare, max(some) + spare) for some in ends for spare in [(max(some) - min(some)) / 10 or 1]]
    for status, colour in PALETTE:
        sides = [
            [(max(side.lo, least), min(side.hi, most)) for side, (least, most) in zip(box, limits)]
            for own, box in boxes
            if own == status
        ]
        if sides:
            corners = [[(a, c), (b, c), (b, d), (a, d)] for (a, b), (c, d) in sides]
            ax.add_collection(PolyCollection(corners, color=colour, linewidth=0.5, label=f"{status} ({len(sides):,})"))
            # A box that is too small to see gets a dot.
            tiny = [
                box for box in sides if all(b - a < (most - least) / 300 for (a, b), (least, most) in zip(box, limits))
            ]
            size = 30 if len(boxes) <= 300 or status in ("unique", "exact") else 1
            ax.scatter([box[0][0] for box in tiny], [box[1][0] for box in tiny], s=size, color=colour)
    ax.autoscale_view()
    for axis, name in zip((ax.xaxis, ax.yaxis), names):
        axis.set_label_text(name, parse_math=False)
    if len(names) < 2:
        ax.set_yticks([])
    if boxes:
        ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncol=3, frameon=False)
    return ax
