"""Reading a model, and asking it questions."""

from __future__ import annotations

import json
import warnings
from collections.abc import Iterable, Mapping
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, Unpack

from . import _native
from ._evidence import Proof, StrPath
from ._numbers import MatrixLike, Number, array, literal, literal_ranges, whole
from ._options import Options, settings
from ._pictures import Picture
from ._ranges import Bounds, Reach
from ._result import CertifiedResult
from ._runs import Run, Simulation, sampling_step
from ._synthesis import Synthesis
from ._text import listed, text, texts
from ._verification import Verification

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Constants: TypeAlias = Mapping[str, Number | MatrixLike]
Names: TypeAlias = str | Iterable[str]


class ModelWarning(UserWarning):
    """Something in a model is allowed, but looks like a slip."""


def _spelled(value: object, name: str) -> str:
    """A constant's value as `--set` takes it. A text is passed on, so it may be an expression."""
    if isinstance(value, str):
        return value

    def nested(entries: Any) -> str:  # noqa: ANN401
        if getattr(entries, "ndim", 0) == 0:
            return str(literal(entries, f"the constant {name!r}"))
        return f"[{', '.join(map(nested, entries))}]"

    return nested(array(value, f"the constant {name!r}")[()])


def _reading(
    constants: Constants | None = None,
    forbid: str | None = None,
    properties: Names | None = None,
    cfg: StrPath | None = None,
    describe_only: bool = False,
) -> dict[str, object]:
    if not isinstance(constants, Mapping | None):
        raise TypeError("constants must be a mapping from names to values")
    kept = texts(properties, "properties")
    if properties is not None and not kept:
        raise ValueError("properties is empty; leave it out to keep all")
    return {
        "constants": [
            (text(name, "a constant's name"), _spelled(it, name)) for name, it in (constants or {}).items()
        ],
        "forbid": None if forbid is None else text(forbid, "forbid"),
        "properties": kept,
        "cfg": cfg,
        "describe_only": describe_only,
    }


def _warned(model: Model) -> Model:
    if model.warnings:
        warnings.warn(model.warnings, ModelWarning, stacklevel=3)
    return model


def load(
    path: StrPath,
    constants: Constants | None = None,
    *,
    cfg: StrPath | None = None,
    describe_only: bool = False,
) -> Model:
    """Reads a `.ha`, SpaceEx `.xml` or Flow* `.model` file. A fault in it raises `ModelError`.

    `constants` override the model's, as `--set` does. `cfg` replaces the one beside a SpaceEx model. With
    `describe_only`, a model with no initial state is accepted, and can only be described.
    """
    return _warned(Model(_native.Model.open(path, _reading(constants, cfg=cfg, describe_only=describe_only))))


def parse(text: str, constants: Constants | None = None) -> Model:
    """Reads text in the modelling language. An `include` or a `load` is relative to the current directory."""
    return _warned(Model(_native.Model.parse(text, _reading(constants))))


class Model:
    """A network of hybrid automata with its properties, from `load`, `parse` or `state_space`.

    It never changes, and keeps all that it has read, so that it and its pickle need no file.
    """

    variables: tuple[str, ...]
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    parameters: tuple[str, ...]
    properties: tuple[str, ...]
    warnings: str
    """What looked like a slip while reading. It is empty if nothing did."""

    def __init__(self, native: _native.Model) -> None:
        if not isinstance(native, _native.Model):
            raise TypeError("a Model comes from timecone.load, timecone.parse or timecone.state_space")
        self._native = native
        names = native.names()
        self.variables = tuple(names["variables"])
        self.inputs = tuple(names["inputs"])
        self.outputs = tuple(names["outputs"])
        self.parameters = tuple(names["parameters"])
        self.properties = tuple(names["properties"])
        self.warnings = names["warnings"].rstrip()
        self._file = Path(names["files"][0]).name

    def __getstate__(self) -> dict[str, Any]:
        return {"bundle": self._native.to_bundle()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Model.__init__(self, _native.Model.from_bundle(state["bundle"]))

    def with_constants(self, constants: Constants | None = None, /, **more: Number | MatrixLike) -> Model:
        """The same model with other values of some constants."""
        return _warned(Model(self._native.amended(_reading({**(constants or {}), **more}))))

    def _asking(self, forbid: str | None, properties: Names | None) -> _native.Model:
        is_same = forbid is None and properties is None
        return self._native if is_same else self._native.amended(_reading(None, forbid, properties))

    def verify(
        self, *, forbid: str | None = None, properties: Names | None = None, **options: Unpack[Options]
    ) -> Verification:
        """Decides each property, for all time unless there is a `horizon`.

        `forbid` replaces the model's properties with one: no state may satisfy that formula. `properties`
        names the ones to keep. A limit is no error: the verdict is then `unknown`, with a reason.
        """
        model = self._asking(forbid, properties)
        with settings(options) as found:
            return Verification(model, model.verify(found))

    def check(
        self,
        proof: Proof | StrPath,
        *,
        forbid: str | None = None,
        properties: Names | None = None,
        **options: Unpack[Options],
    ) -> Any:  # noqa: ANN401
        """Confirms a proof or its file with no search.

        The result is a `Verification`, `Bounds` or a `Synthesis`, as the one was that the proof is from.

        Give the `forbid` and the `horizon` that it was made with. What the checker rejects is `unknown` or
        left out, with a reason.
        """
        if isinstance(proof, CertifiedResult):
            raise TypeError("check takes a proof; give the result's .proof")
        model = self._asking(forbid, properties)
        native = (proof if isinstance(proof, Proof) else Proof.load(proof))._native
        with settings(options) as found:
            confirmed = model.check(native, found)
        if isinstance(confirmed, _native.Bounds):
            return Bounds(model, confirmed)
        if isinstance(confirmed, _native.Synthesis):
            return Synthesis(model, confirmed)
        return Verification(model, confirmed)

    def bound(
        self, *of: Names, where: str | None = None, gap: Number = Fraction(1, 100), **options: Unpack[Options]
    ) -> Bounds:
        """Brackets the extremes of some expressions, over the reachable states that satisfy `where`.

        By default they are the outputs, or else the variables. A bracket may be as wide as `gap` times the
        range that runs reach. A limit is no error: the result then has the best brackets so far.
        """
        expressions = [expression for given in of for expression in texts(given, "the expressions")]
        formula = None if where is None else text(where, "where")
        with settings(options) as found:
            return Bounds(self._native, self._native.bound(expressions, formula, literal(gap, "gap"), found))

    def reach(self, **options: Unpack[Options]) -> Reach:
        """Bounds the reachable states. Raises `InconclusiveError` if no bound is found in time."""
        with settings(options) as found:
            return Reach(self._native, self._native.reach(found))

    def synth(
        self,
        over: Names | Mapping[str, tuple[Number, Number] | None] | None = None,
        *,
        forbid: str | None = None,
        properties: Names | None = None,
        **options: Unpack[Options],
    ) -> Synthesis:
        """Finds the values for which the properties hold.

        `over` names parameters, constants or variables, whose start then varies. In a mapping each has a
        range, which a constant needs. By default every parameter varies.
        """
        given = over if isinstance(over, Mapping) else dict.fromkeys(texts(over, "over"))
        varied = []
        for name, ends in given.items():
            ranges = [None] if ends is None else literal_ranges([ends], f"the range of {name!r}")
            varied.append((text(name, "each of over"), ranges[0]))
        model = self._asking(forbid, properties)
        with settings(options) as found:
            return Synthesis(model, model.synth(varied, found))

    def simulate(
        self,
        *,
        runs: int = 1,
        seed: int = 0,
        start: Mapping[str, Number] | None = None,
        mode: str | None = None,
        step: Number | None = None,
        jumps: int = 1000,
        forbid: str | None = None,
        properties: Names | None = None,
        **options: Unpack[Options],
    ) -> Simulation:
        """Follows some runs in floats, up to the `horizon` or for a time that suits the model.

        Each stops at its first bad state, or after so many `jumps`. `start` gives start values by name, and
        the others are random. The same `seed` gives the same runs. They are sampled every `step`, or else
        finely enough to draw. At the timeout it raises `InconclusiveError`.
        """
        if not isinstance(start, Mapping | None):
            raise TypeError("start must be a mapping from names, such as 'x[1]', to values")
        sampling = {
            "runs": whole(runs, "runs"),
            "seed": whole(seed, "seed", bits=64),
            "start": [(text(name, "each of start"), literal(it, name)) for name, it in (start or {}).items()],
            "mode": None if mode is None else text(mode, "mode"),
            "step": sampling_step(step),
            "jumps": whole(jumps, "jumps"),
        }
        with settings(options) as found:
            data, remarks = self._asking(forbid, properties).simulate(sampling, found)
        return Simulation(map(Run, data), remarks)

    def picture(
        self,
        x: str | None = None,
        y: str | None = None,
        *,
        forbid: str | None = None,
        properties: Names | None = None,
        **options: Unpack[Options],
    ) -> Picture:
        """Verifies the model, and draws the result as `timecone plot` does."""
        with settings(options) as found:
            return Picture(self._asking(forbid, properties).picture((x, y), found))

    def plot(
        self,
        ax: Axes | None = None,
        *,
        x: str | None = None,
        y: str | None = None,
        forbid: str | None = None,
        properties: Names | None = None,
        **options: Unpack[Options],
    ) -> Axes:
        """Draws that picture onto Matplotlib axes, or else pyplot's current ones, and returns them."""
        return self.picture(x, y, forbid=forbid, properties=properties, **options).plot(ax)

    def report(
        self,
        path: StrPath | None = None,
        *,
        forbid: str | None = None,
        properties: Names | None = None,
        **options: Unpack[Options],
    ) -> str:
        """Verifies the model, and returns the page of `timecone report`, which a path also gets."""
        with settings(options) as found:
            html = self._asking(forbid, properties).report(found)
        if path is not None:
            _native.write_atomically(path, html.encode())
        return html

    def describe(self) -> str:
        """What `timecone info` prints."""
        return self._native.describe()

    def info(self) -> dict[str, Any]:
        """The same as the fields of its JSON."""
        return dict(json.loads(self._native.describe_json()))

    def to_ha(self) -> str:
        """The model in the modelling language, with templates and loops expanded."""
        return self._native.to_ha()

    def to_spaceex(self) -> tuple[str, str]:
        """The model as SpaceEx XML, and a cfg that forbids the union of its properties."""
        return self._native.to_spaceex()

    def __repr__(self) -> str:
        parts = {
            "variables": self.variables,
            "inputs": self.inputs,
            "outputs": self.outputs,
            "properties": self.properties,
        }
        lists = "; ".join(f"{kind}: {listed(names)}" for kind, names in parts.items() if names)
        return f"<timecone.{type(self).__name__} {self._file!r}; {lists}>"
