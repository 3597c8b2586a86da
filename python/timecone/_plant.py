"""Linear plants from arrays, or from the systems of SciPy and python-control."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Iterable
from fractions import Fraction
from typing import Any, Protocol

import numpy as np

from . import _native
from ._model import Model, ModelWarning, Names
from ._numbers import (
    Entries,
    MatrixLike,
    Number,
    Range,
    array,
    end,
    literal,
    literal_ranges,
    matrix,
    open_ranges,
)
from ._text import texts


class System(Protocol):
    """A linear system of SciPy or python-control."""

    @property
    def dt(self) -> object: ...


class Plant(Model):
    """A linear plant in open loop, from `state_space`."""

    def __init__(self, parts: dict[str, object]) -> None:
        super().__init__(_native.Model.open_loop(parts))
        self._parts = parts

    def __getstate__(self) -> dict[str, Any]:
        return {"parts": self._parts}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Plant.__init__(self, state["parts"])

    def close_loop(
        self,
        gain: MatrixLike,
        period: Number | tuple[Number, Number] | None = None,
        limit: Number | MatrixLike | None = None,
    ) -> Model:
        """The plant under the controller `u = clamp(-gain @ x, -limit, limit)`, held between samples.

        The first sample is at time 0. A `period` of `(shortest, longest)` lets each period have its own
        length. A plant in discrete time needs none. `limit` is one number for all actuators, or a `(low,
        high)` pair for each, where `None` or an infinity is no limit.

        A gain with `k` rows drives the first `k` inputs, and the model's `u[1]`… are the controller's
        outputs. The plant's `inputs` become the disturbances `w[1]`…, and are added to those.
        """
        entries = matrix(gain, "gain")
        periods = None
        if period is not None and array(period, "period").ndim == 0:
            periods = (literal(period, "period"),) * 2
        elif period is not None:
            ranges = literal_ranges(period, "period")
            if len(ranges) != 1:
                raise ValueError("period must be a number, or one (shortest, longest) pair")
            periods = ranges[0]
        limits: list[Range] = []
        if limit is not None and array(limit, "limit").ndim > 0:
            limits = open_ranges(limit, "limit", literal)
            if not limits:
                raise ValueError("limit is empty; leave it out for no limit")
        elif (size := end(limit, "limit", math.inf, literal)) is not None:
            if size < 0:
                raise ValueError("limit must not be negative")
            limits = [(-size, size)] * entries.shape[0]
        return Model(_native.Model.closed_loop(self._parts, entries, periods, limits))

    def _asking(self, forbid: str | None, properties: Names | None) -> _native.Model:
        if forbid is not None and self.inputs and not self._parts["inputs"]:
            warnings.warn("the plant was given no `inputs`, so all are zero", ModelWarning, stacklevel=3)
        return super()._asking(forbid, properties)


def _step(dt: object) -> Fraction | None:
    """The length of a step, where `True` is one, or `None` for continuous time."""
    return None if dt is None else literal(dt, "dt") or None


def _realisation(system: Any, dt: object) -> tuple[object, object, object, object, Fraction | None]:  # noqa: ANN401
    """The matrices and the step of a system. `dt` counts only where the system leaves it open."""
    if not hasattr(system, "A"):
        if not hasattr(system, "to_ss"):
            raise TypeError(f"a {type(system).__name__} is no linear system; linearise it first")
        system = system.to_ss()
    own = system.dt
    # To python-control, no step means that the system may be in either kind of time.
    is_open = own is None and hasattr(system, "isctime")
    if dt is None and is_open:
        raise ValueError("the system does not say whether its time is continuous; give dt=0, or the step")
    if (
        dt is not None
        and not is_open
        and not (_step(dt) is not None if own is True else _step(dt) == _step(own))
    ):
        raise ValueError(f"dt is {dt}, and the system's own is {own}")
    b = system.B if np.size(system.B) else None
    c = system.C if np.size(system.C) else None
    return system.A, b, c, None if b is None or c is None else system.D, _step(own if dt is None else dt)


def _feedthrough(d: object) -> Entries | None:
    """`D`, for which the number 0 may stand whatever its shape."""
    if d is None or (not hasattr(d, "tocoo") and array(d, "D").ndim == 0 and literal(d, "D") == 0):
        return None
    return matrix(d, "D")


def _labels(system: object, kind: str) -> list[str]:
    """The names that python-control was given for some signals, and none if it has made them up."""
    labels = texts(getattr(system, f"{kind}_labels", None), f"the system's {kind}_labels")
    # Its own are such as `y[0]` and `sys[2]_x[0]`.
    return [] if all(re.fullmatch(r"(.*_)?[xuy]\[\d+\]", label) for label in labels) else labels


def _names(system: object, given: dict[str, Iterable[str] | None]) -> dict[str, list[str]]:
    """The names of the states, inputs and outputs: those given, or else a python-control system's own."""
    found = {}
    for kind, names in given.items():
        if isinstance(names, set | frozenset):
            raise TypeError(f"{kind}_names must be in order, and is a set")
        found[kind] = texts(names, f"{kind}_names")
    own = {kind: _labels(system, kind) for kind, names in given.items() if names is None}
    # Signals that have no names are entries of these arrays.
    arrays = {"x": "state", "u": "input", "w": "input", "y": "output"}
    stems = {stem for stem, kind in arrays.items() if not (found[kind] or own.get(kind))}
    for kind, labels in own.items():
        taken = {name for names in found.values() for name in names}
        clash = next((label for label in labels if label in taken or label.split("[")[0] in stems), None)
        if clash is None:
            found[kind] = labels
        else:
            message = f"the system's {kind}s are numbered from one instead, as the name {clash!r} is taken"
            warnings.warn(message, ModelWarning, stacklevel=3)
    return {f"{kind}_names": names for kind, names in found.items()}


def state_space(
    A: MatrixLike | System,
    B: MatrixLike | None = None,
    C: MatrixLike | None = None,
    D: MatrixLike | None = None,
    *,
    init: MatrixLike,
    inputs: MatrixLike | None = None,
    dt: Number | bool | None = None,
    state_names: Iterable[str] | None = None,
    input_names: Iterable[str] | None = None,
    output_names: Iterable[str] | None = None,
) -> Plant:
    """The plant `x' = A x + B u`, `y = C x + D u`, or with a step `dt`, `x[k + 1] = A x[k] + B u[k]`.

    The matrices are arrays, sparse matrices or nested lists, and their floats count at their exact values. In
    place of them, `A` may be a system of SciPy or python-control.

    `init` has a `(low, high)` pair for each state. `inputs` has one for each input, which takes any value in
    it at every instant or step; without it, all inputs are zero. The names are `x[1]`…, `u[1]`… and `y[1]`…,
    counted from one, unless others are given here or to python-control.
    """
    if hasattr(A, "dt"):
        if not (B is None and C is None and D is None):
            raise TypeError("give a system or the matrices, and not both")
        a, b, c, d, step = _realisation(A, dt)
    else:
        a, b, c, d, step = A, B, C, D, _step(dt)
    return Plant(
        {
            "a": matrix(a, "A"),
            "b": None if b is None else matrix(b, "B", "column"),
            "c": None if c is None else matrix(c, "C"),
            "d": _feedthrough(d),
            "period": step,
            "init": literal_ranges(init, "init"),
            "inputs": [] if inputs is None else literal_ranges(inputs, "inputs"),
            **_names(A, {"state": state_names, "input": input_names, "output": output_names}),
        }
    )
