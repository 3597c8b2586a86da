"""The sets in Python. Polyhedra are compared with the Parma Polyhedra Library on random inputs."""

import math
import pickle
import random
from fractions import Fraction

import numpy as np
import ppl
import pytest
import scipy.linalg

import timecone
from timecone.sets import Box, Ellipsoid, Flow, Polyhedron, TemplatePolyhedron, Zonotope

KINDS = [Box, Polyhedron, TemplatePolyhedron, Zonotope, Ellipsoid]
SQUARE = Polyhedron.from_constraints([[1, 0], [-1, 0], [0, 1], [0, -1]], [1, 0, 1, 0])


def random_rows(rng, n):
    relations = rng.choice([["<="], ["<=", "<"], ["<="] * 4 + ["<"] * 3 + ["=="]])
    row = lambda: ([rng.randint(-2, 2) for _ in range(n)], rng.choice(relations), rng.randint(-1, 4))  # noqa: E731
    return [row() for _ in range(rng.randint(0, 2 * n + 2))]


def oracle(n, rows):
    polyhedron = ppl.NNC_Polyhedron(n, "universe")
    for normal, relation, bound in rows:
        scale = math.lcm(*(Fraction(it).denominator for it in [*normal, bound]))
        form = ppl.Linear_Expression([int(it * scale) for it in normal], -int(bound * scale))
        polyhedron.add_constraint({"<=": form <= 0, "<": form < 0, "==": form == 0}[relation])
    return polyhedron


def assert_same(own, expected):
    found = oracle(own.dimension, own.constraints())
    assert found.contains(expected) and expected.contains(found)


def eliminated(n, kept, rows):
    """The projection of some rows onto their first coordinates."""
    polyhedron = oracle(n, rows)
    polyhedron.remove_higher_space_dimensions(kept)
    return polyhedron


@pytest.mark.parametrize("seed", range(300))
def test_polyhedra_agree_with_ppl(seed):
    rng = random.Random(seed)
    n = rng.randint(1, 3)
    first, second = random_rows(rng, n), random_rows(rng, n)
    a, b = Polyhedron(n, first), Polyhedron(n, second)
    p, q = oracle(n, first), oracle(n, second)
    direction = [rng.randint(-3, 3) for _ in range(n)]
    best = p.maximize(ppl.Linear_Expression(direction, 0))
    unbounded = -math.inf if p.is_empty() else math.inf
    support = Fraction(int(best["sup_n"]), int(best["sup_d"])) if best["bounded"] else unbounded
    # The first round is by linear programs, and the second by generators.
    for own in [a, a.minimized()]:
        assert (own.is_empty(), own <= b, own.support(direction)) == (p.is_empty(), q.contains(p), support)
    assert_same(a & b, oracle(n, first + second))
    assert_same(Polyhedron.from_vertices(*a.generators()) if not p.is_empty() else a, p)
    hull = oracle(n, first)
    hull.poly_hull_assign(q)
    assert_same(a.hull(b), hull)

    # Over (z, x), the sum has x in the first and z - x in the second, and the image has z = M x + c.
    lifted = [([0] * n + normal, relation, bound) for normal, relation, bound in first]
    rest = [(normal + [-it for it in normal], relation, bound) for normal, relation, bound in second]
    assert_same(a + b, eliminated(2 * n, n, lifted + rest))
    matrix = [[rng.randint(-2, 2) for _ in range(n)] for _ in range(n)]
    mapped = [
        ([int(i == j) for j in range(n)] + [-it for it in matrix[i]], "==", direction[i]) for i in range(n)
    ]
    assert_same(a.affine_image(matrix, direction), eliminated(2 * n, n, lifted + mapped))
    assert_same(a.project([0]), eliminated(n, 1, first))


def test_the_operators_are_the_operations():
    assert (SQUARE + SQUARE).vertices() == [(0, 0), (0, 2), (2, 0), (2, 2)] and SQUARE + SQUARE == 2 * SQUARE
    assert SQUARE.support([1, 1]) == 2 and isinstance(SQUARE.support([1, 1]), Fraction)
    assert SQUARE < SQUARE * 2 and SQUARE * 2 >= SQUARE and not SQUARE * 2 <= SQUARE and SQUARE != "square"
    assert np.array([1, 1]) + -SQUARE == SQUARE == Box([(0, 1), (0, 1)]) != Box([(0, 1)])
    assert np.array([[1, 1]]) @ SQUARE == Box((0, 2)) and np.float64(0.5) * SQUARE < SQUARE
    assert [1, 1] in SQUARE and (1, "1.0000000000000000000001") not in SQUARE
    assert Box([(0, 0.1)]).support([1]) == Fraction(0.1) != Box([(0, "0.1")]).support([1])


def test_strict_and_unbounded_sets_keep_their_borders():
    half_open = Polyhedron.from_constraints([[1], [-1]], [1, 0], strict=[True, False])
    assert half_open == Polyhedron.from_vertices([[0]], closure_points=[[1]])
    assert [0] in half_open and [1] not in half_open and [2] not in half_open + Box((0, 1))
    assert half_open.generators().closure_points == [(1,)]
    ray = Polyhedron.from_vertices([[0, 0]], rays=[[1, 2]])
    assert ray.support([1, 0]) == math.inf and ray.to(Box).ranges == [(0, None), (0, None)]
    assert Box([(-math.inf, 1)]) == Box([(None, 1)]) == TemplatePolyhedron([[1], [-1]], [1, math.inf])
    assert Polyhedron.from_vertices(np.empty((0, 2))).support([1, 0]) == -math.inf
    assert SQUARE.widened(SQUARE + [1, 0]) == Box([(0, None), (0, 1)])  # noqa: RUF005


@pytest.mark.parametrize("kind", KINDS)
def test_each_type_converts_pickles_and_draws(kind, ax):
    outer = Zonotope([1, 0], [[1, 0, 1], [0, 1, 1]]).to(kind)
    assert type(outer) is type(outer + SQUARE) is type(outer & SQUARE) is type(outer.project([1])) is kind
    assert [3, 2] in outer and [9, 0] not in outer and kind.__name__ in repr(outer)
    for original in [outer, kind.empty(2), Box([(1, 1), (2, 2)]).to(kind)]:
        copy = pickle.loads(pickle.dumps(original))
        assert type(copy) is kind and copy == original and repr(copy) == repr(original)
    corners = outer.plot(ax).patches[0].get_xy()
    assert corners[:, 0].max() == pytest.approx(float(outer.support([1, 0])), rel=1e-3)


def test_each_type_shows_its_parts():
    octagon = TemplatePolyhedron.around(Ellipsoid([0, 0], np.eye(2)), [[3, 4], [1, 1]])
    assert (
        octagon.normals == [(3, 4), (1, 1)]
        and octagon.offsets[0] == 5
        and 2 < octagon.offsets[1] ** 2 < 2.0001
    )
    zonotope = Zonotope([0, 0], [[1, 2, 0], [1, -1, 3]])
    assert zonotope.G == [(1, 2, 0), (1, -1, 3)] and zonotope.reduced(1) == Box([(-3, 3), (-5, 5)])
    disc = [[2, 0], [0, 1]] @ Ellipsoid([1, 1], np.eye(2))
    assert (disc.centre, disc.shape) == ((2, 1), [(4, 0), (0, 1)])


@pytest.mark.parametrize(
    ("call", "kind", "words"),
    [
        (lambda: Polyhedron.from_constraints([[1, 0]], [1, 2]), ValueError, "1 rows, and b has 2"),
        (lambda: Polyhedron.from_vertices([[0, math.nan]]), ValueError, r"points\[0, 1\] is nan"),
        (lambda: Polyhedron.from_vertices([[0, 1], [2]]), ValueError, "differ in length"),
        (lambda: Polyhedron.from_vertices([]), ValueError, "dimension"),
        (lambda: Polyhedron(2, [([1, 0], ">=", 1)]), ValueError, "relation"),
        (lambda: Polyhedron(10**6), ValueError, "4096"),
        (lambda: SQUARE.support([1, 2, 3]), ValueError, "is 3, and must be 2"),
        (lambda: SQUARE + Box((0, 1)), ValueError, "coordinates"),
        (lambda: SQUARE.hull([1, 2]), TypeError, "must be a set"),
        (lambda: SQUARE.project([-1]), ValueError, "at least 0"),
        (lambda: SQUARE.to(list), TypeError, "type of timecone.sets"),
        (lambda: Polyhedron(2).to(Zonotope), ValueError, "unbounded"),
        (lambda: Polyhedron(2).plot(), ValueError, "unbounded"),
        (lambda: Box([(math.inf, 1)]), ValueError, "finite"),
        (lambda: Ellipsoid([0, 0], [[1, 0], [0, -1]]), ValueError, "semidefinite"),
        (lambda: Flow(np.eye(2), B=[1, 0, 0], inputs=(0, 1)), ValueError, "rows of the input matrix"),
        (lambda: Flow([[0, 1], [-1, 0]]).conic_abstraction(SQUARE), timecone.InconclusiveError, "complex"),
    ],
)
def test_a_wrong_argument_is_named(call, kind, words):
    with pytest.raises(kind, match=words):
        call()


@pytest.mark.parametrize("seed", range(6))
def test_each_operator_covers_the_exact_solutions(seed):
    rng = np.random.default_rng(seed)
    a = np.array([[-1, rng.integers(-2, 3)], [0, -2 - seed]], dtype=float)
    flow = pickle.loads(pickle.dumps(Flow(a, [1, 0], B=[0, 1], inputs=[(-1, 1)])))
    answers = [[flow.cone_iteration(SQUARE)], flow.conic_abstraction(SQUARE, slices=8), flow.flowpipe(SQUARE)]
    for _ in range(5):
        state = rng.uniform(0.01, 0.99, 2)
        for _ in range(10):
            affine = np.block([[a, np.array([[1], [rng.choice([-0.99, 0.99])]])], [np.zeros((1, 3))]])
            state = (scipy.linalg.expm(affine * rng.exponential(0.3)) @ [*state, 1])[:2]
            assert all(any(state in region for region in regions) for regions in answers)
    assert all(region <= Box([(-6, 6), (-2, 2)]) for regions in answers for region in regions)


def test_constant_rates_sweep_exactly():
    flow = Flow(np.zeros((2, 2)), [1, 1], invariant=Box([(None, 3), (None, None)]))
    assert flow.constant_rate(SQUARE).vertices() == [(0, 0), (0, 1), (1, 0), (3, 2), (3, 4)]


def test_a_repr_keeps_the_size_of_a_number_past_the_floats():
    assert "1.00000e+400" in repr(Box([(0, 10**400)]))


def test_a_zonotope_with_no_generator_is_its_centre():
    assert Zonotope([1, 2], []) == Box([(1, 1), (2, 2)])
