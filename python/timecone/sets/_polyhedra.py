"""The sets that linear constraints describe: polyhedra, boxes and template polyhedra."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import Literal, NamedTuple, Self

import numpy as np

from .. import _native
from .._numbers import (
    MatrixLike,
    Number,
    Point,
    Range,
    Row,
    VectorLike,
    array,
    end,
    exact,
    flat,
    matrix,
    open_ranges,
    points,
    table,
    vector,
    whole,
)
from .._text import text
from ._base import ConvexSet, affine_map, native_of, shown


class Constraint(NamedTuple):
    """`normal @ x  relation  bound`."""

    normal: Point
    relation: Literal["<=", "<", "=="]
    bound: Fraction


class Generators(NamedTuple):
    """What a polyhedron is made of.

    It is the convex combinations of its points and closure points that give some weight to a point, plus the
    cone of its rays and lines.
    """

    points: list[Point]
    rays: list[Point]
    lines: list[Point]
    closure_points: list[Point]
    """Limits of members, which are no members themselves. A closed set has none."""


def as_points(rows: Iterable[Iterable[Fraction]]) -> list[Point]:
    return [tuple(row) for row in rows]


class Polyhedron(ConvexSet):
    """The points that satisfy some linear constraints, strict or not. It may be empty, flat or unbounded.

    Support, emptiness, inclusion and intersection use linear programs, and suit any dimension, as does an
    invertible image. The other operations need its vertices, whose number can grow exponentially. Conversion
    to it is exact, except from an ellipsoid.
    """

    _kind = "Polyhedron"

    def __init__(self, dimension: int, constraints: Iterable[tuple[VectorLike, str, Number]] = ()) -> None:
        """From triples of a normal, `"<="`, `"<"` or `"=="`, and a bound. None give the whole space."""
        if not isinstance(dimension, numbers.Integral):
            raise TypeError("Polyhedron takes a dimension; for A @ x <= b, use Polyhedron.from_constraints")
        triples = [tuple(constraint) for constraint in constraints]
        if any(len(triple) != 3 for triple in triples):
            raise ValueError("each constraint must have a normal, a relation and a bound")
        rows = [
            (vector(normal, "a normal"), text(relation, "a relation"), exact(bound, "a bound"))
            for normal, relation, bound in triples
        ]
        self._native = _native.Set.of_rows(whole(dimension, "dimension", 1), rows)

    @classmethod
    def _of_rows(cls, dimension: int, rows: Sequence[Row]) -> Self:
        return cls._of(_native.Set.of_rows(dimension, rows))

    @classmethod
    def from_constraints(cls, A: MatrixLike, b: VectorLike, *, strict: bool | Iterable[bool] = False) -> Self:
        """The points with `A @ x <= b`. `strict` makes all rows `<`, or has a truth value for each."""
        normals = table(A, "A")
        bounds = vector(b, "b")
        marks = [bool(strict)] * len(normals) if isinstance(strict, bool | np.bool_) else list(strict)
        for name, count in [("b", len(bounds)), ("strict", len(marks))]:
            if count != len(normals):
                raise ValueError(f"A has {len(normals)} rows, and {name} has {count} entries")
        rows = zip(points(normals, "A"), ["<" if mark else "<=" for mark in marks], bounds, strict=True)
        return cls._of_rows(normals.shape[1], list(rows))

    @classmethod
    def from_vertices(
        cls,
        points: MatrixLike,
        rays: MatrixLike = (),
        lines: MatrixLike = (),
        closure_points: MatrixLike = (),
    ) -> Self:
        """The convex hull of some points, plus the cone of any rays and lines. Each is a row.

        Closure points are limits of members that need not be members themselves, so they make it strict.
        """
        return cls._of(_generated(points, closure_points, rays, lines))

    def constraints(self) -> list[Constraint]:
        """Constraints that describe it. Some may be redundant, unless it is `minimized`."""
        return [
            Constraint(tuple(normal), relation, bound)
            for normal, relation, bound in self._native.constraints()
        ]

    def minimized(self) -> Self:
        """The same set, with no redundant constraint."""
        return self._of(self._native.minimized())

    def vertices(self) -> list[Point]:
        """The vertices of its closure, sorted. If it has a line, they are a point of each minimal face."""
        return as_points(self._native.vertices())

    def generators(self) -> Generators:
        """Generators from which `from_vertices(*generators)` makes it again, unless it is empty."""
        members, closure_points, rays, lines = map(as_points, self._native.generators())
        return Generators(members, rays, lines, closure_points)

    def preimage(self, matrix: MatrixLike, offset: VectorLike | None = None) -> Self:
        """The points `x` for which `matrix @ x + offset` is in the set. Exact."""
        return self._of(self._native.preimage(*affine_map(matrix, offset)))

    def widened(self, other: ConvexSet) -> Self:
        """The standard widening by the hull of both. A sequence of widenings becomes constant."""
        return self._of(self._native.widened(native_of(other)))

    def __reduce__(self) -> tuple[type[Self], tuple[object, ...]]:
        return type(self), (self.dimension, self._native.constraints())

    def __repr__(self) -> str:
        rows = self._native.constraints()
        listed = [
            f"{shown([normal])} @ x {relation} {shown([[bound]])[1:-1]}"
            for normal, relation, bound in rows[:8]
        ]
        more = f" and {len(rows) - 8} more" * (len(rows) > 8)
        return f"<Polyhedron in dimension {self.dimension}: {', '.join(listed) or 'all points'}{more}>"


def _generated(*given: MatrixLike) -> _native.Set:
    names = ["points", "closure_points", "rays", "lines"]
    lists = [points(rows, name) for rows, name in zip(given, names, strict=True)]
    widths = [len(rows[0]) for rows in lists if rows] + list(
        array(given[0], "points").shape[1:] if not lists[0] else ()
    )
    if not widths:
        raise ValueError("there is no point, so the dimension is not known; use Polyhedron.empty")
    return _native.Set.of_generators(widths[0], lists)


class Box(ConvexSet):
    """A closed range for each coordinate. Conversion to it gives the tightest box."""

    _kind = "Box"

    def __init__(self, ranges: MatrixLike) -> None:
        """From `(low, high)` pairs. `None` or an infinity is no bound, and `low > high` makes it empty."""
        self._native = _native.Set.of_ranges(open_ranges(ranges, "ranges"))

    @property
    def ranges(self) -> list[Range] | None:
        """The ends of each range, where `None` is no bound. The empty box has no ranges."""
        return self._native.ranges()

    def __reduce__(self) -> tuple[type[Self], tuple[object]]:
        return type(self), (self.ranges or [(1, 0)] * self.dimension,)

    def __repr__(self) -> str:
        return f"<Box in dimension {self.dimension}: {shown(self.ranges or []) or 'empty'}>"


class TemplatePolyhedron(ConvexSet):
    """The points with `normal @ x <= offset` for each of some fixed normals.

    A result keeps the normals of the first operand, with the least offsets that hold. A projection keeps
    those that lie in its coordinates and gains the axes, and an image in another dimension has the axes
    alone. Conversion to it takes the normals of the set's own constraints.
    """

    _kind = "TemplatePolyhedron"

    def __init__(self, normals: MatrixLike, offsets: VectorLike) -> None:
        """The normals are rows. An offset of `None` or infinity is no bound."""
        bounds = [end(it, f"offsets[{i}]", math.inf) for i, it in enumerate(flat(offsets, "offsets"))]
        self._native = _native.Set.of_offsets(matrix(normals, "normals"), bounds)

    @classmethod
    def around(cls, other: ConvexSet, normals: MatrixLike) -> Self:
        """The tightest polyhedron with these normals around a set."""
        return cls._of(native_of(other, "the first argument").with_normals(matrix(normals, "normals")))

    @property
    def normals(self) -> list[Point]:
        return as_points(self._native.normals())

    @property
    def offsets(self) -> list[Fraction | None] | None:
        """The offset of each normal, where `None` is no bound. A set that was found empty has none."""
        return self._native.offsets()

    def __reduce__(self) -> tuple[Callable[..., Self], tuple[object, ...]]:
        normals = np.array(self.normals, dtype=object).reshape(-1, self.dimension)
        if self.offsets is None:
            return self.around, (Box.empty(self.dimension), normals)
        return type(self), (normals, self.offsets)

    def __repr__(self) -> str:
        offsets = self.offsets
        parts = "empty" if offsets is None else f"normals {shown(self.normals)}; offsets {shown([offsets])}"
        return f"<TemplatePolyhedron in dimension {self.dimension}: {parts}>"
