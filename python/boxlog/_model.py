"""Models in Boxlog's own language, and files in the formats that it reads."""

from __future__ import annotations

import contextlib
import numbers
import os
import pathlib
import threading
import weakref
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from ._answer import Interval, Term
from ._job import Error, Options, Watch, settings, warn
from ._native import Engine, Job
from ._result import Result

if TYPE_CHECKING:
    from typing_extensions import Unpack

_DEEPEST = 99
_MANY_ANSWERS = 50_000


def _term(data: Any, depth: int = 0) -> object:
    """Data in the form that the native half reads."""
    if depth > _DEEPEST:
        raise ValueError(f"data may be nested {_DEEPEST} deep, and may not hold itself")
    if hasattr(data, "to_numpy"):
        data = data.to_numpy(dtype=object) if hasattr(data, "iloc") else data.to_numpy()
    if hasattr(data, "tolist"):
        data = data.tolist()
    if isinstance(data, float):
        return data
    if isinstance(data, bool):
        return ("text", str(data).lower())
    if isinstance(data, Interval) and data.exact is not None:
        data = data.exact
    if isinstance(data, (numbers.Rational, Decimal)):
        return ("number", str(data if isinstance(data, Decimal) else Fraction(data)))
    if isinstance(data, (str, os.PathLike)):
        return ("text", os.fspath(data))
    if isinstance(data, Term):
        return (data.name, [_term(item, depth + 1) for item in data.arguments])
    if isinstance(data, Mapping):
        return [_term(Term("-", *pair), depth + 1) for pair in data.items()]
    if isinstance(data, Iterable) and not isinstance(data, (bytes, Interval)):
        return [_term(item, depth + 1) for item in data]
    raise TypeError(f"a query cannot take {type(data).__name__} as data")


class Model:
    """A loaded program or file.

    `source` is text, or a `pathlib.Path` to a file in any format or a compiled library. `format` is "boxlog",
    "minibex" or "fpcore"; by default a file goes by its extension. `library_path` has folders to look for
    libraries in, before those of `BOXLOG_PATH`. The options hold for the load, and are the defaults of the queries.

    It answers one query at a time, so a new one first collects the rest of an earlier result that is still in use.
    """

    queries: list[str]
    """The text or the name of each of its own queries."""

    def __init__(
        self,
        source: str | os.PathLike[str] = "",
        *,
        format: str | None = None,
        library_path: Iterable[str | os.PathLike[str]] = (),
        **options: Unpack[Options],
    ) -> None:
        self._engine, self._options, self._lock = Engine(), options, threading.RLock()
        self._earlier: Callable[[], Result | None] = lambda: None
        folders = [library_path] if isinstance(library_path, (str, os.PathLike)) else list(library_path)
        paths = [
            *(os.fspath(folder) for folder in folders),
            *filter(None, os.environ.get("BOXLOG_PATH", "").split(os.pathsep)),
        ]
        path, text = ("<source>", source) if isinstance(source, str) else (os.fspath(source), None)
        if text and "\n" not in text and os.path.isfile(text):
            raise ValueError(f"a str is source text; to load that file, use Model.from_file({text!r})")
        self.queries = self._start(lambda chosen: self._engine.load(path, text, format, paths, chosen), {}).names

    @classmethod
    def from_file(cls, path: str | os.PathLike[str], **keywords: Any) -> Model:
        """Loads a file in any format, or a compiled library. It takes the keywords that `Model` does."""
        return cls(pathlib.Path(path), **keywords)

    def _start(self, start: Callable[[dict[str, Any]], Job], options: Options) -> Result:
        chosen = settings({**self._options, **options})
        with self._lock:
            earlier = self._earlier()
            if earlier is not None:
                # Its error is for whoever reads it.
                with contextlib.suppress(Error):
                    if len(earlier[: _MANY_ANSWERS + 1]) > _MANY_ANSWERS and earlier._watch:
                        warn("this query waits for all the answers of an earlier one; close() that if it has no end")
                    len(earlier)
            result = Result(Watch(start(chosen), chosen["progress"], self._engine.printed))
            self._earlier = weakref.ref(result)
            return result

    def query(self, goal: str, data: Mapping[str, Any] | None = None, /, **keywords: Any) -> Result:
        """Asks a goal. A keyword that is named as a variable, or an entry of `data`, gives that variable its value.

        Numbers are exact, a str is an atom, a sequence or an array is a list, a dict is a list of `Key-Value`,
        and a `Term` is a compound. Any other keyword is one of `boxlog.Options`.
        """
        values = {**(data or {}), **{name: value for name, value in keywords.items() if not name[:1].islower()}}
        options: Any = {name: value for name, value in keywords.items() if name not in values}
        terms = [(name, _term(value)) for name, value in values.items()]
        return self._start(lambda chosen: self._engine.query(goal, terms, chosen), options)

    def run(self, query: int | str = 0, **options: Unpack[Options]) -> Result:
        """Runs one of `queries`, by its place or its text. That is how a Minibex or FPCore file is solved."""
        if isinstance(query, str) and query not in self.queries:
            raise KeyError(f"the model has no query {query!r}; to ask a new goal, use .query")
        place = self.queries.index(query) if isinstance(query, str) else query
        if not -len(self.queries) <= place < len(self.queries):
            raise IndexError(f"there is no query at place {place}: the model has {len(self.queries)}")
        return self._start(lambda chosen: self._engine.run(place % len(self.queries), chosen), options)
