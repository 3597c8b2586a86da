"""Exact numbers from Python's and NumPy's.

A float in a matrix or a set counts at its exact value. One that stands where the command line or a model has
a literal, as a horizon or the end of a range does, counts as the decimal that Python prints for it.
"""

import math
import numbers
from collections.abc import Callable, Iterable
from decimal import Decimal
from fractions import Fraction
from typing import Any, Literal, NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native


class Sparse(Protocol):
    """A sparse matrix of SciPy."""

    def tocoo(self) -> object: ...


Number: TypeAlias = int | float | Fraction | Decimal | str | np.integer[Any] | np.floating[Any]
VectorLike: TypeAlias = ArrayLike | Iterable[Number | None]
# To a type checker, a row of integers and a row of floats have nothing in common but being objects.
MatrixLike: TypeAlias = ArrayLike | Sparse | Iterable[object]
Point: TypeAlias = tuple[Fraction, ...]
Row: TypeAlias = tuple[list[Fraction], str, Fraction]
Range: TypeAlias = tuple[Fraction | None, Fraction | None]
Reader: TypeAlias = Callable[[object, str], Fraction]


class Entries(NamedTuple):
    """The entries of a matrix that are not zero. The values are either all `doubles` or all `fractions`."""

    shape: tuple[int, int]
    rows: list[int]
    columns: list[int]
    doubles: list[float]
    fractions: list[Fraction]


def exact(value: object, name: str) -> Fraction:
    """The exact value of a number, or of a text such as `"1/3"` or `"0.1"`."""
    if isinstance(value, np.ndarray) and value.ndim == 0 and not np.ma.is_masked(value):
        value = value[()]
    if isinstance(value, numbers.Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    if isinstance(value, np.bool_):
        return Fraction(int(value))
    if isinstance(value, float | np.floating):
        if not np.isfinite(value):
            raise ValueError(f"{name} is {value}, and must be a finite number")
        return Fraction(*value.as_integer_ratio())
    if isinstance(value, str | Decimal):
        try:
            return _native.parse_number(str(value))
        except ValueError as cause:
            raise ValueError(f"{name} must be a number: {cause}") from None
    raise TypeError(f"{name} must be a real number, and is {type(value).__name__}")


def literal(value: object, name: str) -> Fraction:
    """The same, but a float is the decimal that it prints as, so that 0.1 is a tenth."""
    if isinstance(value, float | np.floating) and np.isfinite(value):
        return Fraction(str(value))
    return exact(value, name)


def whole(value: object, name: str, least: int = 0, bits: int = 32) -> int:
    if not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be a whole number, and is {type(value).__name__}")
    if not least <= int(value) < 2**bits:
        raise ValueError(f"{name} must be at least {least} and below 2**{bits}")
    return int(value)


def array(values: object, name: str) -> NDArray[Any]:
    """The values as an array. Those of a list are not rounded to a common type."""
    if hasattr(values, "toarray"):
        values = values.toarray()
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has masked entries")
    if hasattr(values, "__array__"):
        return np.asarray(values)
    if isinstance(values, set | frozenset | dict):
        raise TypeError(f"{name} must be a list or an array, and is a {type(values).__name__}")
    if isinstance(values, Iterable) and not isinstance(values, str | bytes):
        values = list(values)
    if isinstance(values, list) and any(getattr(entry, "ndim", 0) > 1 for entry in values):
        raise ValueError(f"{name} must be one array, and is a sequence of matrices")
    try:
        found = np.array(values, dtype=object)
    except ValueError:
        raise ValueError(f"the rows of {name} differ in length") from None
    if any(
        isinstance(entry, list | tuple) or np.ndim(entry) > 0
        for entry in found.flat
        if not np.isscalar(entry)
    ):
        raise ValueError(f"the rows of {name} differ in length")
    return found


def flat(values: object, name: str) -> NDArray[Any]:
    """The entries of a vector, which may also be a single row or column."""
    found = array(values, name)
    if found.ndim > 2 or (found.ndim == 2 and 1 not in found.shape):
        raise ValueError(f"{name} must be a vector, and has the shape {found.shape}")
    return found.reshape(-1)


def vector(values: object, name: str) -> list[Fraction]:
    return [exact(entry, f"{name}[{i}]") for i, entry in enumerate(flat(values, name))]


def table(values: object, name: str, when_flat: Literal["row", "column"] = "row") -> NDArray[Any]:
    found = array(values, name)
    if found.ndim > 2:
        raise ValueError(f"{name} must be a matrix, and has the shape {found.shape}")
    if found.ndim == 2:
        return found
    return found.reshape((1, found.size) if when_flat == "row" else (found.size, 1))


def points(values: object, name: str) -> list[list[Fraction]]:
    """The rows of a matrix. An empty list has none."""
    found = array(values, name)
    if found.ndim != 2 and found.size > 0:
        raise ValueError(f"{name} must have a row for each vector, and has the shape {found.shape}")
    return [[exact(entry, f"{name}[{i}, {j}]") for j, entry in enumerate(row)] for i, row in enumerate(found)]


def matrix(values: object, name: str, when_flat: Literal["row", "column"] = "row") -> Entries:
    """A matrix from an array, a sparse matrix or nested lists. A number is a matrix with one entry."""
    if hasattr(values, "tocoo") and getattr(values, "ndim", 2) == 2:
        sparse = values.tocoo()
        shape = sparse.shape
        rows, columns, entries = sparse.row, sparse.col, sparse.data
    else:
        dense = table(values, name, when_flat)
        shape = dense.shape
        is_numeric = dense.dtype.kind in "biufc"
        rows, columns = np.nonzero(dense) if is_numeric else np.indices(shape).reshape(2, -1)
        entries = dense[rows, columns]
    if entries.dtype.kind == "c":
        raise TypeError(f"{name} must be real, and is complex")
    place = ((int(shape[0]), int(shape[1])), rows.tolist(), columns.tolist())
    if entries.dtype.kind == "f" and entries.dtype.itemsize <= 8 and np.isfinite(entries).all():
        return Entries(*place, entries.astype(float).tolist(), [])
    named = zip(rows, columns, entries, strict=True)
    return Entries(*place, [], [exact(entry, f"{name}[{i}, {j}]") for i, j, entry in named])


def pairs(values: object, name: str) -> NDArray[Any]:
    """A row for each range. One pair alone is one range."""
    found = array(values, name)
    if found.shape not in {(0,), (2,)} and (found.ndim != 2 or found.shape[1] != 2):
        raise ValueError(f"{name} must be a list of (low, high) pairs, and has the shape {found.shape}")
    return found.reshape(-1, 2)


def end(value: object, name: str, infinity: float, read: Reader = exact) -> Fraction | None:
    """A bound, or `None` for no bound, which may also be given as the infinity on that side."""
    if value is None or (isinstance(value, float | np.floating) and value == infinity):
        return None
    return read(value, name)


def open_ranges(values: object, name: str, read: Reader = exact) -> list[Range]:
    """Ranges whose ends may be missing."""
    return [
        (end(low, f"{name}[{i}, 0]", -math.inf, read), end(high, f"{name}[{i}, 1]", math.inf, read))
        for i, (low, high) in enumerate(pairs(values, name))
    ]


def literal_ranges(values: object, name: str) -> list[tuple[Fraction, Fraction]]:
    return [
        (literal(low, f"{name}[{i}, 0]"), literal(high, f"{name}[{i}, 1]"))
        for i, (low, high) in enumerate(pairs(values, name))
    ]


def rounded(value: Fraction) -> float:
    """The nearest float, which is infinite past their range."""
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf
