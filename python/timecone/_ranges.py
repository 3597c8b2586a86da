"""How far runs go: the brackets of `bound`, and the regions and ranges of `reach`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Literal

from . import _native
from ._drawing import BAD, MODES, axes_for, legend, name_axes, svg_of
from ._numbers import Number, Range, Row, rounded
from ._options import settings
from ._result import CertifiedResult, Pictured, Result
from ._runs import Run
from ._text import listed
from .sets import Polyhedron

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False)
class Bracket:
    """Two values between which an extreme lies."""

    proved: Fraction | None
    """The checker has accepted a proof that no run passes this value."""
    reached: Fraction | None
    """The checker has validated a run that attains or passes this value."""
    diverges: bool
    """Whether there is no proved bound because runs seem to pass every bound. That is no proof."""
    _place: tuple[Bounds, int] | None

    @property
    def run(self) -> Run | None:
        """The run behind the reached value."""
        return None if self._place is None else self._place[0]._runs[self._place[1]]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Bracket) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def _key(self) -> tuple[object, ...]:
        return self.proved, self.reached, self.diverges

    def __repr__(self) -> str:
        proved, reached = (
            "none" if it is None else f"about {rounded(it):.6g}" for it in (self.proved, self.reached)
        )
        return f"<timecone.Bracket: proved {proved}, reached {reached}{', diverges' * self.diverges}>"


@dataclass(frozen=True)
class Extremes:
    """The least and the greatest value of one expression."""

    name: str
    min: Bracket
    max: Bracket


class Bounds(CertifiedResult[_native.Bounds]):
    """The brackets from `Model.bound`. `bounds["y"]` are the `Extremes` of one expression.

    It is true only if every bracket is within the gap.
    """

    is_within_gap: bool
    """Whether every bracket is as narrow as was asked."""
    is_empty: bool
    """Whether it is proved that no reachable state satisfies `where`."""
    reasons: tuple[str, ...]
    """Why some bracket is not within the gap, or what of a proof the checker has rejected."""
    seconds: float

    def __init__(self, model: _native.Model, native: _native.Bounds) -> None:
        facts = native.facts()
        super().__init__(model, native, facts["horizon"])
        self.is_within_gap = facts["is_within_gap"]
        self.is_empty = facts["is_empty"]
        self.reasons = tuple(facts["reasons"])
        self.seconds = facts["seconds"]
        self._extremes: dict[str, Extremes] = {}
        # There is a run for each reached value, in their order.
        runs = 0
        for name, *ends in facts["extremes"]:
            brackets = []
            for proved, reached, diverges in ends:
                brackets.append(Bracket(proved, reached, diverges, None if reached is None else (self, runs)))
                runs += reached is not None
            self._extremes[name] = Extremes(name, *brackets)

    def keys(self) -> list[str]:
        """The expressions, in order."""
        return list(self._extremes)

    def __iter__(self) -> Iterator[str]:
        return iter(self._extremes)

    def __bool__(self) -> bool:
        return self.is_within_gap

    def __len__(self) -> int:
        return len(self._extremes)

    def __getitem__(self, name: str) -> Extremes:
        if name not in self._extremes:
            raise KeyError(f"there is no bracket for {name!r}; there are those for {listed(self)}")
        return self._extremes[name]

    def _only(self, side: Literal["min", "max"]) -> Extremes:
        if len(self) != 1:
            raise ValueError(f"there are brackets for {listed(self)}; choose one, as in bounds[name].{side}")
        return self[self.keys()[0]]

    @property
    def min(self) -> Bracket:
        """Around the least value, if there is one expression."""
        return self._only("min").min

    @property
    def max(self) -> Bracket:
        """Around the greatest value, if there is one expression."""
        return self._only("max").max

    def worst_runs(self, step: Number | None = None) -> list[Run]:
        """The run behind each reached value, sampled every `step` or finely enough to draw."""
        return list(self._sampled(step))

    def plot(self, ax: Axes | None = None, *, y: str | None = None) -> Axes:
        """Draws the proved bounds of `y`, by default the first expression, and the runs nearest to them."""
        extremes = self[self.keys()[0] if y is None else y]
        ax = axes_for(ax)
        entries: dict[str, Artist] = {}
        for side, bracket, colour in [("max", extremes.max, MODES[0]), ("min", extremes.min, MODES[2])]:
            if (run := bracket.run) is not None:
                lines = ax.plot(run.times, run[extremes.name], color=colour, marker="o", markevery=[-1])
                entries[f"run to the {side}"] = lines[0]
            if bracket.proved is not None:
                entries["proved bound"] = ax.axhline(rounded(bracket.proved), color=BAD, linestyle="--")
        name_axes(ax, "time", extremes.name)
        legend(ax, [(artist, name) for name, artist in entries.items()])
        return ax

    def _repr_svg_(self) -> str | None:
        return svg_of(self.plot)


@dataclass(frozen=True)
class Region:
    """A convex set of states in one mode."""

    mode: str
    states: Polyhedron
    """Its coordinates are the model's variables, in their order."""


class Reach(Pictured[_native.Reach]):
    """Checked polyhedra that together contain every reachable state, from `Model.reach`."""

    bounds: dict[str, Range]
    """A lower and an upper bound on each variable and output, where `None` is no bound."""

    _fetched = (*Result._fetched, "_rows")

    def __init__(self, model: _native.Model, native: _native.Reach) -> None:
        facts = native.facts()
        super().__init__(model, native, facts["horizon"])
        self.bounds = dict(facts["bounds"])
        self._dimension = facts["dimension"]

    @cached_property
    def _rows(self) -> Sequence[tuple[str, Sequence[Row]]]:
        return self._native.regions()

    @cached_property
    def regions(self) -> list[Region]:
        """The polyhedra. They may overlap."""
        return [Region(mode, Polyhedron._of_rows(self._dimension, rows)) for mode, rows in self._rows]

    def _restore(self) -> _native.Reach:
        # The regions have no proof file, so they are found again.
        with settings({"horizon": self.horizon}) as found:
            return self._model.reach(found)
