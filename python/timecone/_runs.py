"""Runs as NumPy arrays."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, overload

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._drawing import axes_for, legend, name_axes, svg_of
from ._numbers import Number, literal, rounded
from ._text import listed, plain, texts

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Unless names are given, a plot shows at most this many.
MAX_DRAWN = 8


def sampling_step(step: Number | None) -> float | None:
    return None if step is None else rounded(literal(step, "step"))


class Run:
    """One run in floats. `run["h"]` has a value for each of `run.times`.

    For an array, `run["x"]` has a column for each `x[i]`. Both sides of each jump are sampled, so a time may
    repeat. An input holds until the next sample.
    """

    times: NDArray[np.float64]
    modes: tuple[str, ...]
    """The mode at each time."""
    variables: tuple[str, ...]
    outputs: tuple[str, ...]
    inputs: tuple[str, ...]
    ending: str
    """Why it goes no further, as in the command's JSON: `horizon`, `violates`, `reaches`, `bad` and so on."""
    about: str | None
    """The property that it violates, the value that it reaches, or the term that is about to be undefined."""

    def __init__(self, data: _native.RunData) -> None:
        self.modes = tuple(data["modes"])
        self.variables = tuple(data["variables"])
        self.outputs = tuple(data["outputs"])
        self.inputs = tuple(data["inputs"])
        self.ending = data["ending"]
        self.about = data["about"]
        table = np.frombuffer(data["table"], dtype=np.float64).reshape(len(self.modes), -1).copy()
        self.times = table[:, 0]
        self._values = table[:, 1:]
        names = [*self.variables, *self.outputs, *self.inputs]
        self._columns = {name: column for column, name in enumerate(names)}

    def keys(self) -> list[str]:
        """The names of the variables, the outputs and the inputs, so that `dict(run)` has them all."""
        return list(self._columns)

    def _entries(self, name: str) -> list[str]:
        """The name itself, or those of the entries of the array that it stands for."""
        found = [name] if name in self._columns else [it for it in self._columns if it.startswith(f"{name}[")]
        if not found:
            raise KeyError(f"the run has no {name!r}; it has {listed(self._columns)}")
        return found

    def __getitem__(self, name: str) -> NDArray[np.float64]:
        if name in self._columns:
            return self._values[:, self._columns[name]]
        if name == "time":
            return self.times
        return self._values[:, [self._columns[entry] for entry in self._entries(name)]]

    def __contains__(self, name: object) -> bool:
        return name in self._columns

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def _drawn(self, y: str | Iterable[str] | None) -> list[str]:
        chosen = [entry for name in texts(y, "y") for entry in self._entries(name)]
        return chosen or list(self.outputs or self.variables)[:MAX_DRAWN]

    def plot(
        self, ax: Axes | None = None, *, x: str | None = None, y: str | Iterable[str] | None = None
    ) -> Axes:
        """Draws `y` against `x` or the time onto Matplotlib axes, and returns them.

        By default, `y` is the first few outputs, or else variables.
        """
        return Simulation([self], []).plot(ax, x=x, y=y)

    def _repr_svg_(self) -> str | None:
        return svg_of(self.plot)

    def __repr__(self) -> str:
        about = "" if self.about is None else f" {plain(self.about)}"
        return (
            f"<timecone.Run of {len(self.times)} samples to time {self.times[-1]:.6g}, over {listed(self)};"
            f" ending: {self.ending}{about}>"
        )


class Simulation(Sequence[Run]):
    """Some runs in floats. They illustrate a model, and prove nothing."""

    remarks: tuple[str, ...]
    """What the command says beside the runs, such as that they start outside the initial set."""

    def __init__(self, runs: Iterable[Run], remarks: Iterable[str]) -> None:
        self._runs = tuple(runs)
        self.remarks = tuple(remarks)

    @overload
    def __getitem__(self, index: int) -> Run: ...
    @overload
    def __getitem__(self, index: slice) -> Simulation: ...
    def __getitem__(self, index: int | slice) -> Run | Simulation:
        return Simulation(self._runs[index], self.remarks) if isinstance(index, slice) else self._runs[index]

    def __len__(self) -> int:
        return len(self._runs)

    def plot(
        self, ax: Axes | None = None, *, x: str | None = None, y: str | Iterable[str] | None = None
    ) -> Axes:
        """Draws each run as `Run.plot` does, with one colour for each name."""
        names = self._runs[0]._drawn(y) if self._runs else []
        horizontals = [run.times if x is None else run[x] for run in self._runs]
        ax = axes_for(ax)
        entries = []
        for name in names:
            colour = None
            for run, horizontal in zip(self._runs, horizontals, strict=True):
                style = "steps-post" if x is None and name in run.inputs else "default"
                (line,) = ax.plot(horizontal, run[name], color=colour, drawstyle=style)
                colour = line.get_color()
            entries.append((line, name))
        name_axes(ax, x or "time", names[0] if len(names) == 1 else "")
        legend(ax, entries if len(names) > 1 else [])
        return ax

    def _repr_svg_(self) -> str | None:
        return svg_of(self.plot)

    def __repr__(self) -> str:
        endings = listed(sorted({run.ending for run in self._runs}))
        return f"<timecone.Simulation of {len(self)} run{'s' * (len(self) != 1)}; endings: {endings}>"
