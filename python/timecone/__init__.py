"""Safety verification of hybrid automata for all time, with checked proofs.

Read a model with `load` or `parse`, or make one of matrices with `state_space`, and ask it a question::

    model = timecone.parse("var x; flow x' = -x; init where x == 1; assert low: x <= 2;")
    model.verify().verdict  # "safe", "unsafe" or "unknown"

`timecone.sets` has the convex sets and the time-elapse operators.
"""

import importlib
from typing import TYPE_CHECKING

from ._native import VERSION, InconclusiveError, ModelError

if TYPE_CHECKING:
    from . import sets
    from ._api import (
        Bounds,
        Bracket,
        Certificate,
        Extremes,
        Model,
        ModelWarning,
        Options,
        Picture,
        Plant,
        Progress,
        Proof,
        PropertyResult,
        Reach,
        Region,
        Run,
        Simulation,
        Synthesis,
        Verification,
        load,
        parse,
        state_space,
    )
else:
    # The command starts through this package, and should not wait for NumPy.
    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'timecone' has no attribute {name!r}")
        if name == "sets":
            return importlib.import_module(".sets", __name__)
        return getattr(importlib.import_module("._api", __name__), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]


__version__: str = VERSION
__all__ = [
    "Bounds",
    "Bracket",
    "Certificate",
    "Extremes",
    "InconclusiveError",
    "Model",
    "ModelError",
    "ModelWarning",
    "Options",
    "Picture",
    "Plant",
    "Progress",
    "Proof",
    "PropertyResult",
    "Reach",
    "Region",
    "Run",
    "Simulation",
    "Synthesis",
    "Verification",
    "load",
    "parse",
    "sets",
    "state_space",
]
