"""The time-elapse operators, on one set and one affine flow."""

from __future__ import annotations

from typing import Unpack

from .. import _native
from .._numbers import MatrixLike, VectorLike, matrix, vector
from .._options import Options, settings
from ._base import ConvexSet, native_of
from ._polyhedra import Box, Polyhedron


class Flow:
    """The flow `x' = A x + offset + B u` within an invariant, where `u` varies freely in `inputs`.

    Each operator takes an entry set, and gives polyhedra around all the states that runs from it reach while
    they stay in the invariant. That is for all time, unless there is a `horizon`. The checker has accepted
    the result, so it is outer. If an operator does not apply or reaches a limit, it raises
    `InconclusiveError`. Sets are converted to polyhedra, and `timecone.Options` lists the options.
    """

    def __init__(
        self,
        A: MatrixLike,
        offset: VectorLike | None = None,
        *,
        B: MatrixLike | None = None,
        inputs: Box | MatrixLike | None = None,
        invariant: ConvexSet | None = None,
    ) -> None:
        """`inputs` is a `Box` or its ranges. The invariant is converted to a polyhedron."""
        if (B is None) != (inputs is None):
            raise TypeError("give both B and inputs, or neither")
        if isinstance(inputs, ConvexSet) and not isinstance(inputs, Box):
            raise TypeError(
                f"inputs must be a Box, and is a {type(inputs).__name__}; convert it with to(Box)"
            )
        if invariant is not None:
            native_of(invariant, "invariant")
        self._a = matrix(A, "A")
        self._offset = None if offset is None else vector(offset, "offset")
        self._b = None if B is None else matrix(B, "B", "column")
        self._inputs = inputs if isinstance(inputs, Box | None) else Box(inputs)
        self._invariant = None if invariant is None else invariant.to(Polyhedron)
        self._flow()

    def _flow(self) -> _native.Flow:
        inputs = None if self._b is None or self._inputs is None else (self._b, self._inputs._native)
        invariant = None if self._invariant is None else self._invariant._native
        return _native.Flow(self._a, self._offset, inputs, invariant)

    def _apply(self, operator: str, entry: ConvexSet, options: Options) -> list[Polyhedron]:
        with settings(options) as found:
            return [
                Polyhedron._of(it) for it in self._flow().elapse(operator, native_of(entry, "entry"), found)
            ]

    def cone_iteration(self, entry: ConvexSet, **options: Unpack[Options]) -> Polyhedron:
        """TimePass: one polyhedron that no run leaves, found with no time steps.

        `lambdas`, `steps` and `narrowing` are the paper's parameters, and are chosen if they are not given.
        """
        return self._apply("cone_iteration", entry, options)[0]

    def conic_abstraction(self, entry: ConvexSet, **options: Unpack[Options]) -> list[Polyhedron]:
        """Polyhedra within cones in which the flow is almost straight. `slices` says how narrow those are.

        `A` must be diagonalizable over the reals, with at most 32 rows, and the inputs bounded.
        """
        return self._apply("conic_abstraction", entry, options)

    def flowpipe(self, entry: ConvexSet, **options: Unpack[Options]) -> list[Polyhedron]:
        """Polyhedra around the time steps of a flowpipe, and around an invariant for the times after them.

        `tolerance` and `sets` say how the steps are made.
        """
        return self._apply("flowpipe", entry, options)

    def constant_rate(self, entry: ConvexSet, **options: Unpack[Options]) -> Polyhedron:
        """For `A = 0`: the sweep along the cone of rates. Exact for bounded inputs and no horizon."""
        return self._apply("constant_rate", entry, options)[0]

    def __repr__(self) -> str:
        inputs = 0 if self._inputs is None else self._inputs.dimension
        return f"<Flow in dimension {self._a.shape[0]}; inputs: {inputs}; invariant: {self._invariant}>"
