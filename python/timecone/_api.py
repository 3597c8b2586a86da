"""Gathers the public names, and makes `timecone` their home, so that a pickle names no private module."""

from ._evidence import Certificate, Proof
from ._model import Model, ModelWarning, load, parse
from ._options import Options
from ._pictures import Picture
from ._plant import Plant, state_space
from ._progress import Progress
from ._ranges import Bounds, Bracket, Extremes, Reach, Region
from ._runs import Run, Simulation
from ._synthesis import Synthesis
from ._verification import PropertyResult, Verification

__all__ = [
    "Bounds",
    "Bracket",
    "Certificate",
    "Extremes",
    "Model",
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
    "state_space",
]

for _name in __all__:
    globals()[_name].__module__ = "timecone"
