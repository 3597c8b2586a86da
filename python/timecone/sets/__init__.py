"""Convex sets in exact arithmetic, and the time-elapse operators on them.

All five types have the operations of `ConvexSet`, which says of each whether it is exact or outer::

    square = Polyhedron.from_vertices([[0, 0], [1, 0], [0, 1], [1, 1]])
    (square + square).vertices(), square.support([1, 1]), square <= Box([(0, 2), (0, 2)])

A float counts at its exact value, so write `Fraction(1, 10)` or `"0.1"` for a tenth. Results are `Fraction`s.
"""

from ._base import ConvexSet
from ._flow import Flow
from ._polyhedra import Box, Constraint, Generators, Polyhedron, TemplatePolyhedron
from ._symmetric import Ellipsoid, Zonotope

__all__ = [
    "Box",
    "Constraint",
    "ConvexSet",
    "Ellipsoid",
    "Flow",
    "Generators",
    "Polyhedron",
    "TemplatePolyhedron",
    "Zonotope",
]

# A pickle is to name no private module.
for _name in __all__:
    globals()[_name].__module__ = __name__
