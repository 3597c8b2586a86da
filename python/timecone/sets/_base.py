"""The operations that all sets share."""

from __future__ import annotations

import math
from collections.abc import Iterable
from decimal import MAX_EMAX, MIN_EMIN, Context
from fractions import Fraction
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar

from .._drawing import MODES, Path, around_centre, axes_for
from .._native import Set
from .._numbers import Entries, MatrixLike, Number, VectorLike, exact, matrix, rounded, vector, whole

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Kind = TypeVar("Kind", bound="ConvexSet")


def native_of(given: object, name: str = "the other operand") -> Set:
    if not isinstance(given, ConvexSet):
        raise TypeError(f"{name} must be a set of timecone.sets, and is {type(given).__name__}")
    return given._native


def shown(rows: Iterable[Iterable[Fraction | None]]) -> str:
    """Some vectors for a `repr`. Long fractions are rounded, and long lists are cut."""

    def number(value: Fraction | None) -> str:
        is_short = value is None or max(abs(value.numerator), value.denominator) < 10**6
        if value is None or is_short:
            return str(value)
        return f"~{Context(6, Emax=MAX_EMAX, Emin=MIN_EMIN).divide(*value.as_integer_ratio()):g}"

    def cut(items: list[str]) -> str:
        return ", ".join(items if len(items) <= 8 else [*items[:8], "..."])

    return cut([f"({cut([number(entry) for entry in row])})" for row in rows])


class ConvexSet:
    """A convex set, which never changes.

    An *exact* result is the mathematical one. An *outer* one contains it, and a *tightest* one is moreover
    the least such set of its type, or with its normals. An operation returns the type of its first operand,
    and takes any type as the second. It is as stated if both have the same type, and outer at worst. Work
    past a limit raises `InconclusiveError`.
    """

    _native: Set
    # The name by which the extension module knows the type.
    _kind: ClassVar[str] = "ConvexSet"
    # NumPy then leaves `matrix @ set` and `vector + set` to the set.
    __array_ufunc__ = None

    @classmethod
    def _of(cls, native: Set) -> Self:
        made = cls.__new__(cls)
        made._native = native
        return made

    @classmethod
    def empty(cls, dimension: int) -> Self:
        """The empty set of this type."""
        nothing = [Fraction(0)] * min(whole(dimension, "dimension", 1), 2**16), "<=", Fraction(-1)
        return cls._of(Set.of_rows(dimension, [nothing]).converted(cls._kind))

    @property
    def dimension(self) -> int:
        """The number of coordinates of its space."""
        return self._native.dimension()

    def is_empty(self) -> bool:
        """Whether it has no point. Exact."""
        return self._native.is_empty()

    def support(self, direction: VectorLike) -> Fraction | float:
        """The supremum of `direction @ x`: `math.inf` if there is none, and `-math.inf` for the empty set.

        Exact, except that an irrational root of an ellipsoid is rounded up, by about 2**-64 of itself.
        """
        value, is_unbounded = self._native.support(vector(direction, "direction"))
        return (math.inf if is_unbounded else -math.inf) if value is None else value

    def contains(self, point: VectorLike) -> bool:
        """Whether the point is a member, which is also `point in set`. Exact."""
        return self._native.contains(vector(point, "point"))

    def is_subset_of(self, other: ConvexSet) -> bool:
        """Whether each of its points is in `other`, which is also `set <= other`. Exact."""
        return self._native.is_subset_of(native_of(other))

    def affine_image(self, matrix: MatrixLike, offset: VectorLike | None = None) -> Self:
        """The points `matrix @ x + offset`. Exact, but tightest for boxes and templates."""
        return self._of(self._native.affine_image(*affine_map(matrix, offset)))

    def project(self, coordinates: Iterable[int]) -> Self:
        """The set of these coordinates, which count from zero. Exact, but tightest for templates."""
        return self._of(self._native.project([whole(it, "a coordinate") for it in coordinates]))

    def minkowski_sum(self, other: ConvexSet) -> Self:
        """The sums of a point of each, which is also `set + other`.

        Exact, but tightest for templates and outer for ellipsoids.
        """
        return self._of(self._native.minkowski_sum(native_of(other)))

    def intersection(self, other: ConvexSet) -> Self:
        """The points in both, which is also `set & other`.

        Exact, but tightest for templates and outer for zonotopes and ellipsoids.
        """
        return self._of(self._native.intersection(native_of(other)))

    def hull(self, other: ConvexSet) -> Self:
        """A set around both. Tightest, but outer for zonotopes and ellipsoids."""
        return self._of(self._native.hull(native_of(other)))

    def to(self, kind: type[Kind]) -> Kind:
        """An outer set of another type. Each type says when that is exact."""
        if not (isinstance(kind, type) and issubclass(kind, ConvexSet)):
            raise TypeError("give a type of timecone.sets, such as Polyhedron")
        return kind._of(self._native.converted(kind._kind))

    def _outline(self) -> Path:
        """The corners of a set in the plane, in floats."""
        polyhedron = self._native.converted("Polyhedron")
        _, _, rays, lines = polyhedron.generators()
        if rays or lines:
            raise ValueError("an unbounded set cannot be drawn; intersect it with a box first")
        return around_centre([[*map(rounded, vertex)] for vertex in polyhedron.vertices()])

    def plot(self, ax: Axes | None = None, **style: Any) -> Axes:  # noqa: ANN401
        """Draws a bounded set in the plane onto Matplotlib axes. `style` goes to `Axes.fill`."""
        if self.dimension != 2:
            raise ValueError(f"the set has {self.dimension} coordinates; project it onto two first")
        corners = self._outline()
        ax = axes_for(ax)
        if corners:
            usual = {} if "color" in style else {"edgecolor": MODES[0]}
            ax.fill(*zip(*corners, strict=True), **{"alpha": 0.45, **usual, **style})
        return ax

    def __contains__(self, point: VectorLike) -> bool:
        return self.contains(point)

    def __le__(self, other: ConvexSet) -> bool:
        return self.is_subset_of(other) if isinstance(other, ConvexSet) else NotImplemented

    def __lt__(self, other: ConvexSet) -> bool:
        return self <= other and not other <= self if isinstance(other, ConvexSet) else NotImplemented

    def __eq__(self, other: object) -> bool:
        """Whether both have the same points, whatever their types."""
        if not isinstance(other, ConvexSet):
            return NotImplemented
        return self.dimension == other.dimension and self <= other <= self

    def __and__(self, other: ConvexSet) -> Self:
        return self.intersection(other) if isinstance(other, ConvexSet) else NotImplemented

    def _scaled(self, factor: Fraction, offset: VectorLike | None = None) -> Self:
        n = self.dimension
        diagonal = Entries((n, n), [*range(n)], [*range(n)], [], [factor] * n)
        return self._of(
            self._native.affine_image(diagonal, None if offset is None else vector(offset, "offset"))
        )

    def __add__(self, other: ConvexSet | VectorLike) -> Self:
        """The Minkowski sum with a set, or the translation by a vector."""
        return self.minkowski_sum(other) if isinstance(other, ConvexSet) else self._scaled(Fraction(1), other)

    def __radd__(self, offset: VectorLike) -> Self:
        return self + offset

    def __mul__(self, factor: Number) -> Self:
        return self._scaled(exact(factor, "the factor of a set"))

    def __rmul__(self, factor: Number) -> Self:
        return self * factor

    def __neg__(self) -> Self:
        return self * -1

    def __rmatmul__(self, matrix: MatrixLike) -> Self:
        return self.affine_image(matrix)


def affine_map(linear: MatrixLike, offset: VectorLike | None) -> tuple[Entries, list[Fraction] | None]:
    return matrix(linear, "matrix"), None if offset is None else vector(offset, "offset")
