"""What the results of all questions share: their text, their JSON, and how they pickle.

A result keeps its facts as Python values, beside the extension module's own object. That object does not
pickle. So a pickle first fetches what is otherwise fetched on demand, and a result that needs the object
again checks its proof.
"""

from __future__ import annotations

from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, Generic, TypeVar, Unpack

from . import _native
from ._evidence import Proof
from ._numbers import Number
from ._options import Options, settings
from ._pictures import Picture
from ._runs import Run, sampling_step
from ._text import page

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Native = TypeVar("Native", _native.Verification, _native.Bounds, _native.Reach, _native.Synthesis)
Certified = TypeVar("Certified", _native.Verification, _native.Bounds, _native.Synthesis)
Drawn = TypeVar("Drawn", _native.Verification, _native.Reach)


class Result(Generic[Native]):
    horizon: Fraction | None
    """The bound on a run's total time, or `None` if the result is for all time."""

    # The cached properties that a pickle holds.
    _fetched: ClassVar[tuple[str, ...]] = ("_text", "_json")

    def __init__(self, model: _native.Model, native: Native, horizon: Fraction | None) -> None:
        self._model = model
        self._held: Native | None = native
        self.horizon = horizon

    def _restore(self) -> Native:
        raise NotImplementedError

    @property
    def _native(self) -> Native:
        if self._held is None:
            self._held = self._restore()
        return self._held

    @cached_property
    def _text(self) -> str:
        return self._native.to_text().rstrip()

    @cached_property
    def _json(self) -> str:
        return self._native.to_json()

    def to_json(self) -> str:
        """The line that the command prints with `--json`."""
        return self._json

    def __repr__(self) -> str:
        return self._text

    def _repr_svg_(self) -> str | None:
        raise NotImplementedError

    def _repr_html_(self) -> str:
        return page(repr(self), self._repr_svg_())

    def __getstate__(self) -> dict[str, object]:
        for name in self._fetched:
            getattr(self, name)
        return {**vars(self), "_held": None, "_model": self._model.to_bundle()}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state, _model=_native.Model.from_bundle(str(state["_model"])))


class CertifiedResult(Result[Certified]):
    """A result with a proof, which may have runs."""

    _fetched = (*Result._fetched, "proof", "_runs")

    @cached_property
    def proof(self) -> Proof:
        """The evidence, which `Model.check` confirms with no search."""
        return Proof._of(self._native.proof())

    @cached_property
    def _runs(self) -> list[Run]:
        return [Run(data) for data in self._native.runs(None)]

    def _sampled(self, step: Number | None) -> list[Run]:
        return self._runs if step is None else [Run(data) for data in self._native.runs(sampling_step(step))]

    def _restore(self) -> Certified:
        with settings({"horizon": self.horizon}) as found:
            return self._model.check(self.proof._native, found)  # type: ignore[return-value]


class Pictured(Result[Drawn]):
    """A result that the command's own plot can show."""

    def picture(self, x: str | None = None, y: str | None = None, **options: Unpack[Options]) -> Picture:
        """Its regions and runs in the plane of two names, or `time`. One that is missing is chosen."""
        with settings(options) as found:
            return Picture(self._native.picture((x, y), found))

    def plot(self, ax: Axes | None = None, *, x: str | None = None, y: str | None = None) -> Axes:
        """Draws that picture onto Matplotlib axes, or else pyplot's current ones, and returns them."""
        return self.picture(x, y).plot(ax)

    @cached_property
    def _svg(self) -> str | None:
        try:
            return self.picture(progress=False).to_svg()
        except (_native.ModelError, _native.InconclusiveError):
            return None

    def _repr_svg_(self) -> str | None:
        return self._svg
