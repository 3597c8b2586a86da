"""Shows what a long call is doing, on a terminal or in a notebook."""

import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeAlias

from ._text import plain

# Work that takes fewer seconds than this shows nothing.
PATIENCE = 0.4


@dataclass(frozen=True)
class Progress:
    """What an analysis is doing, as a `progress` callback gets it about twenty times a second."""

    seconds: float
    activity: str
    """An engine's name, `checker`, `certificate` or `drawing`, or at first `starting`."""
    interim: str | None
    """One line on the result so far, from `bound` and `synth`."""


Reporter: TypeAlias = Callable[[float, str, str | None], object]


def _is_watched() -> bool:
    """Whether standard error is a terminal or a notebook's cell."""
    stream = sys.stderr
    return stream is not None and (stream.isatty() or type(stream).__module__.startswith("ipykernel"))


@contextmanager
def reporter(progress: bool | Callable[[Progress], object] | None) -> Iterator[Reporter | None]:
    """What the extension module is to call while it waits. A line that was shown is gone afterwards."""
    if callable(progress):
        yield lambda seconds, activity, interim: progress(Progress(seconds, activity, interim))
        return
    if not isinstance(progress, bool | None):
        raise TypeError("progress must be True, False, None or a function")
    if not (_is_watched() if progress is None else progress):
        yield None
        return
    shown = ""

    def show(seconds: float, activity: str, interim: str | None) -> None:
        nonlocal shown
        line = f"timecone: {seconds:.0f} s, {plain(interim or activity)}"[
            : shutil.get_terminal_size().columns - 1
        ]
        if seconds >= PATIENCE and line != shown:
            print(f"\r{line:<{len(shown)}}", end="", file=sys.stderr, flush=True)
            shown = line

    try:
        yield show
    finally:
        if shown:
            print(f"\r{' ' * len(shown)}\r", end="", file=sys.stderr, flush=True)
