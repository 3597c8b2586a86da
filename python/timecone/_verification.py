"""The verdicts on a model's properties."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, Unpack

from . import _native
from ._evidence import Certificate
from ._numbers import Number
from ._options import Options, settings
from ._result import CertifiedResult, Pictured
from ._runs import Run


@dataclass(frozen=True)
class PropertyResult:
    """What was found for one property."""

    name: str
    verdict: Literal["safe", "unsafe", "unknown"]
    engine: str | None
    """The engine that found the evidence, unless the verdict is `unknown`."""
    operator: str | None
    reason: str | None
    """Why the verdict is `unknown`, if it is."""
    safe_until: Fraction | None
    """If it is `unknown`: a horizon up to which the checker did accept a proof of safety."""
    seconds: float


class Verification(CertifiedResult[_native.Verification], Pictured[_native.Verification]):
    """The verdicts from `Model.verify` or `Model.check`. It is true only if the verdict is `safe`."""

    verdict: Literal["safe", "unsafe", "unknown"]
    """The worst of the properties' verdicts."""
    properties: dict[str, PropertyResult]
    """By name, in the model's order."""
    warnings: tuple[str, ...]
    """Signs that `safe` may hold for the wrong reason, such as modes that no run reaches."""
    seconds: float

    def __init__(self, model: _native.Model, native: _native.Verification) -> None:
        facts = native.facts()
        super().__init__(model, native, facts["horizon"])
        self.verdict = facts["verdict"]
        self.properties = {it["name"]: PropertyResult(**it) for it in facts["properties"]}
        self.warnings = tuple(facts["warnings"])
        self.seconds = facts["seconds"]

    @property
    def reason(self) -> str | None:
        """Why the first property that is `unknown` is so."""
        return next((it.reason for it in self.properties.values() if it.reason is not None), None)

    @property
    def counterexample(self) -> Run | None:
        """The validated run behind the first `unsafe` verdict, if there is one."""
        return next(iter(self._runs), None)

    def counterexamples(self, step: Number | None = None) -> dict[str, Run]:
        """The run that breaks each `unsafe` property, sampled every `step` or finely enough to draw."""
        return {str(run.about): run for run in self._sampled(step)}

    def certificate(self, **options: Unpack[Options]) -> Certificate:
        """The evidence for the stand-alone checker. Raises `InconclusiveError` if there is none."""
        with settings(options) as found:
            return Certificate(self._native.certificate(found))

    def __bool__(self) -> bool:
        return self.verdict == "safe"

    def __repr__(self) -> str:
        return "\n".join([self._text, *(f"warning: {warning}" for warning in self.warnings)])
