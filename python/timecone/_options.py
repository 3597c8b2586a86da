"""The limits and choices of an analysis, which are keywords of every long call."""

import difflib
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Literal, TypedDict

from ._numbers import Number, end, flat, literal, rounded, whole
from ._progress import Progress, reporter
from ._text import text

# In seconds, as for the command.
DEFAULT_TIMEOUT = 300


class Options(TypedDict, total=False):
    """The keywords of every analysis. They mean what the command's flags do, and `None` is the default."""

    timeout: Number | None
    """Seconds until it gives up: 300 by default, and `math.inf` for no limit."""
    horizon: Number | None
    """Asks only about runs whose total time is at most this."""
    threads: int | None
    memory: int | None
    """Gives up once the whole process holds this many megabytes. By default it does not."""
    progress: bool | Callable[[Progress], object] | None
    """Whether to show a line on standard error, as terminals and notebooks get, or a function to call."""
    engine: Literal["auto", "timepass", "conic", "flowpipe"] | None
    lambdas: Iterable[Number] | None
    steps: int | None
    narrowing: Literal["standard", "extrapolating", "frozen"] | None
    join: Literal["list", "hull"] | None
    slices: int | None
    tolerance: float | None
    sets: str | None
    clustering: Literal["template", "convex"] | None
    template: str | None
    directions: Iterable[Mapping[str, Number]] | None


def _seconds(value: object) -> float:
    seconds = math.inf if value == math.inf else rounded(literal(value, "timeout"))
    if seconds < 0:
        raise ValueError("timeout must not be negative")
    return seconds


def _direction(terms: object) -> object:
    if not isinstance(terms, Mapping):
        raise TypeError("each of directions must be a mapping from names to coefficients")
    return [(text(name, "a direction's name"), literal(value, name)) for name, value in terms.items()]


@contextmanager
def settings(options: Options) -> Iterator[dict[str, object]]:
    """The options as the extension module takes them, for as long as the call lasts."""
    known = list(Options.__annotations__)
    for name in options.keys() - known:
        hints = "".join(f"; did you mean {hint!r}?" for hint in difflib.get_close_matches(name, known, 1))
        raise TypeError(f"there is no option {name!r}{hints}")
    given: dict[str, object] = {name: value for name, value in options.items() if value is not None}
    found: dict[str, object] = dict.fromkeys(known)
    for name, value in given.items():
        if name in {"threads", "memory", "steps", "slices"}:
            found[name] = whole(value, name)
        elif name in {"engine", "narrowing", "join", "sets", "clustering", "template"}:
            found[name] = text(value, name)
        elif name == "horizon":
            found[name] = end(value, name, math.inf, literal)
        elif name == "tolerance":
            found[name] = rounded(literal(value, name))
    found["timeout"] = _seconds(given.get("timeout", DEFAULT_TIMEOUT))
    found["lambdas"] = [
        literal(rate, "each of lambdas") for rate in flat(given.get("lambdas", []), "lambdas")
    ]
    found["directions"] = [_direction(terms) for terms in options.get("directions") or []]
    with reporter(options.get("progress")) as found["progress"]:
        yield found
