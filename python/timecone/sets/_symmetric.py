"""The sets that are symmetric about a centre: zonotopes and ellipsoids."""

from __future__ import annotations

from collections.abc import Callable
from typing import Self

import numpy as np

from .. import _native
from .._drawing import Path
from .._numbers import MatrixLike, Point, VectorLike, matrix, vector, whole
from ._base import ConvexSet, shown
from ._polyhedra import as_points

# The corners of a drawn ellipse.
CORNERS = 120


class Zonotope(ConvexSet):
    """The points `centre + G @ w` with each `abs(w[j]) <= 1`. An operation may also give the empty zonotope.

    An intersection lies within the first operand. Conversion to it is exact for a box, and gives a
    parallelotope for an ellipsoid and the box of a polyhedron.
    """

    _kind = "Zonotope"

    def __init__(self, centre: VectorLike, G: MatrixLike) -> None:
        """The generators are the columns of `G`."""
        middle = vector(centre, "centre")
        columns = matrix(G, "G", "column")
        if 0 in columns.shape:
            columns = columns._replace(shape=(len(middle), 0))
        self._native = _native.Set.of_segments(middle, columns)

    @property
    def centre(self) -> Point | None:
        """Its centre, unless it is empty."""
        parts = self._native.segments()
        return None if parts is None else tuple(parts[0])

    @property
    def G(self) -> list[Point]:
        """The rows of the matrix whose columns are its generators. None of those is zero."""
        _, generators = self._native.segments() or ([], [])
        return [tuple(generator[i] for generator in generators) for i in range(self.dimension)]

    def reduced(self, order: int) -> Self:
        """An outer zonotope with at most `order` generators for each coordinate, by Girard's method."""
        return self._of(self._native.reduced(whole(order, "order", 1)))

    def __reduce__(self) -> tuple[Callable[..., Self], tuple[object, ...]]:
        centre = self.centre
        return (self.empty, (self.dimension,)) if centre is None else (type(self), (centre, self.G))

    def __repr__(self) -> str:
        parts = self._native.segments()
        text = (
            "empty" if parts is None else f"centre {shown(parts[:1])}; generators {shown(parts[1]) or 'none'}"
        )
        return f"<Zonotope in dimension {self.dimension}: {text}>"


class Ellipsoid(ConvexSet):
    """The points with `(x - centre) @ inv(shape) @ (x - centre) <= 1`. A singular shape makes it flat.

    An operation may also give the empty ellipsoid. Sums, hulls and intersections aim at a small trace. An
    intersection need not lie within the first operand, nor be empty where the true one is.
    """

    _kind = "Ellipsoid"

    def __init__(self, centre: VectorLike, shape: MatrixLike) -> None:
        """The shape's symmetric part counts. That must be semidefinite, and the rest only rounding."""
        self._native = _native.Set.of_shape(vector(centre, "centre"), matrix(shape, "shape"))

    @property
    def centre(self) -> Point | None:
        """Its centre, unless it is empty."""
        parts = self._native.shape()
        return None if parts is None else tuple(parts[0])

    @property
    def shape(self) -> list[Point] | None:
        """The rows of its shape, unless it is empty."""
        parts = self._native.shape()
        return None if parts is None else as_points(parts[1])

    def _outline(self) -> Path:
        if self.centre is None:
            return []
        squares, axes = np.linalg.eigh(np.array(self.shape, dtype=float))
        angles = np.linspace(0, 2 * np.pi, CORNERS, endpoint=False)
        circle = np.column_stack([np.cos(angles), np.sin(angles)])
        return list(np.array(self.centre, dtype=float) + circle * np.sqrt(squares.clip(0)) @ axes.T)

    def __reduce__(self) -> tuple[Callable[..., Self], tuple[object, ...]]:
        centre = self.centre
        return (self.empty, (self.dimension,)) if centre is None else (type(self), (centre, self.shape))

    def __repr__(self) -> str:
        parts = self._native.shape()
        text = "empty" if parts is None else f"centre {shown(parts[:1])}; shape {shown(parts[1])}"
        return f"<Ellipsoid in dimension {self.dimension}: {text}>"
