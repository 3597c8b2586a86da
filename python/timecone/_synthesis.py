"""The safe values of parameters, constants and starts."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING

from . import _native
from ._drawing import BAD, MODES, around_centre, axes_for, legend, name_axes
from ._numbers import Number, Point, rounded
from ._result import CertifiedResult
from ._runs import Run
from .sets import Box, Polyhedron

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes


class Synthesis(CertifiedResult[_native.Synthesis]):
    """Safe regions and unsafe points, from `Model.synth`. It is true only if some region is safe."""

    names: tuple[str, ...]
    """What varies, in the order of the coordinates."""
    ranges: tuple[tuple[Fraction, Fraction], ...]
    """The least and the greatest value of each."""
    safe: list[Polyhedron]
    """The checker has accepted a proof for each of these regions."""
    unsafe: list[Point]
    """At each of these points, a validated run breaks a property."""
    is_complete: bool
    """Whether under 5% of the box is undecided, or after a check, whether all claims are confirmed."""
    reasons: tuple[str, ...]
    seconds: float

    def __init__(self, model: _native.Model, native: _native.Synthesis) -> None:
        facts = native.facts()
        super().__init__(model, native, facts["horizon"])
        self.names = tuple(facts["names"])
        self.ranges = tuple(facts["ranges"])
        self.safe = [Polyhedron._of_rows(len(self.names), rows) for rows in facts["safe"]]
        self.unsafe = [tuple(point) for point in facts["points"]]
        self.is_complete = facts["is_complete"]
        self.reasons = tuple(facts["reasons"])
        self.seconds = facts["seconds"]
        self._svg = facts["svg"]

    def __bool__(self) -> bool:
        return bool(self.safe)

    def counterexamples(self, step: Number | None = None) -> list[Run]:
        """The run behind each unsafe point, sampled every `step` or finely enough to draw."""
        return list(self._sampled(step))

    def to_svg(self) -> str:
        """The map that `timecone synth -o` draws, of one or two values."""
        if self._svg is None:
            raise ValueError(f"a map shows one or two values, and {len(self.names)} vary")
        return self._svg

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draws the safe regions and the unsafe points of one or two values onto Matplotlib axes."""
        self.to_svg()
        ax = axes_for(ax)
        entries: dict[str, Artist] = {}
        # One value is drawn as a bar.
        heights = [[]] if len(self.names) == 2 else [[0.0], [1.0]]
        for region in self.safe:
            vertices = (region & Box(self.ranges)).vertices()
            corners = around_centre(
                [[*map(rounded, vertex), *rest] for vertex in vertices for rest in heights]
            )
            entries["safe"] = ax.fill(*zip(*corners, strict=True), color=MODES[0], linewidth=0.5)[0]
        if self.unsafe:
            marks = [[*map(rounded, point), 0.5][:2] for point in self.unsafe]
            entries["unsafe"] = ax.plot(*zip(*marks, strict=True), "x", color=BAD, clip_on=False)[0]
        for (low, high), limits in zip(self.ranges, ["xlim", "ylim"], strict=False):
            if low < high:
                ax.set(**{limits: (rounded(low), rounded(high))})
        if len(self.names) == 1:
            ax.set_yticks([])
        name_axes(ax, *(*self.names, "")[:2])
        legend(ax, [(artist, name) for name, artist in entries.items()])
        return ax

    def _repr_svg_(self) -> str | None:
        return self._svg
