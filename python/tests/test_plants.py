"""`state_space` and `close_loop`, against closed forms and the real SciPy and python-control."""

import math
from fractions import Fraction

import control
import numpy as np
import pytest
import scipy.signal
import scipy.sparse

import timecone

A = np.array([[0.0, 1.0], [-2.0, -1.0]])
B = np.array([[0.0], [1.0]])
C = np.array([[1.0, 0.0]])
AT_REST = [(0, 0), (0, 0)]


def assert_brackets(bracket, worst, tolerance=1e-6):
    assert bracket.reached - tolerance <= worst <= bracket.proved + tolerance
    assert bracket.proved - bracket.reached <= 0.03 * abs(worst)


@pytest.mark.parametrize(
    "given",
    [
        (A, B, C),
        (A.tolist(), [0, 1], [1, 0], 0),
        (A.astype(np.float32), B.astype(int), C.astype(bool), [[Fraction(0)]]),
        (scipy.sparse.csr_array(A), scipy.sparse.coo_matrix(B), scipy.sparse.csc_array(C)),
        (scipy.signal.StateSpace(A, B, C, 0),),
        (scipy.signal.TransferFunction([1], [1, 1, 2]),),
        (control.ss(A, B, C, 0),),
        (control.tf([1], [1, 1, 2]),),
    ],
)
def test_the_peak_gain_is_the_area_under_the_impulse_response(given):
    # The half-waves of that response shrink by the factor q, and all of them sum to the static gain 1/2.
    q = math.exp(-math.pi / math.sqrt(7))
    plant = timecone.state_space(*given, init=AT_REST, inputs=[(-0.1, 0.1)])
    assert (plant.variables, plant.inputs, plant.outputs) == (("x[1]", "x[2]"), ("u[1]",), ("y[1]",))
    assert_brackets(plant.bound("y[1]").max, 0.1 / 2 * (1 + q) / (1 - q))


@pytest.mark.parametrize(
    "make",
    [
        lambda s, **more: timecone.state_space(s, **more),
        lambda s, **more: timecone.state_space(scipy.signal.StateSpace(s.A, s.B, s.C, s.D, dt=0.25), **more),
        lambda s, **more: timecone.state_space(control.ss(s.A, s.B, s.C, s.D, True), dt=0.25, **more),
        lambda s, **more: timecone.state_space(s.A, s.B, s.C, dt=0.25, **more),
    ],
)
def test_a_discrete_plant_takes_one_step_in_each_period(make):
    system = control.c2d(control.ss(A, B, C, 0), 0.25)
    pulses = [abs(C @ np.linalg.matrix_power(system.A, k) @ system.B).item() for k in range(400)]
    plant = make(system, init=AT_REST, inputs=[(-1, 1)])
    assert_brackets(plant.bound(horizon=0.75).max, sum(pulses[:3]))
    assert_brackets(plant.bound().max, sum(pulses))


def peak_between_samples(system, gain, period, limit, start):
    """The greatest output under no disturbance, with python-control's own discretisation."""
    fine = control.c2d(system, period / 50)
    state = np.array(start, dtype=float)
    peak = -math.inf
    for _ in range(300):
        held = np.clip(-gain @ state, -limit, limit)
        for _ in range(50):
            state = fine.A @ state + fine.B @ held
            peak = max(peak, state[0])
    return peak


@pytest.mark.parametrize("limit", [None, 0.5])
def test_a_sampled_lqr_overshoots_as_python_control_simulates_it(limit):
    system = control.ss(A, B, C, 0)
    gain = control.lqr(system, np.diag([30, 0.1]), 1)[0]
    loop = timecone.state_space(system, init=[(-1, -1), (0, 0)]).close_loop(gain, 0.1, limit)
    worst = peak_between_samples(system, gain, 0.1, limit or math.inf, [-1, 0])
    assert_brackets(loop.bound("y[1]").max, worst, 1e-5)
    assert loop.verify(forbid=f"y[1] >= {1.05 * worst}").verdict == "safe"
    run = loop.verify(forbid=f"y[1] >= {0.95 * worst}").counterexample
    assert max(run["u[1]"]) == pytest.approx(limit or gain[0, 0])


def test_a_disturbed_discrete_loop_has_the_sum_of_its_pulse_response():
    system = control.c2d(control.ss(A, B, C, 0), 0.25)
    gain = control.dlqr(system, np.eye(2), 0.1)[0]
    closed = system.A - system.B @ gain
    worst = sum(abs(C @ np.linalg.matrix_power(closed, k) @ system.B).item() for k in range(400))
    loop = timecone.state_space(system, init=AT_REST, inputs=[(-1, 1)]).close_loop(gain)
    assert loop.inputs == ("w[1]",)
    assert_brackets(loop.bound("y[1]").max, worst)


def test_jitter_and_uneven_limits_reach_the_model():
    # An integrator from 1 with the force -1 passes zero by at most the longest period less one.
    loop = timecone.state_space(0, 1, init=(1, 1)).close_loop(1, period=(1.25, 1.5), limit=[(-1, 0)])
    bounds = loop.bound("x[1]", "u[1]", horizon=5)
    assert bounds["x[1]"].min.proved <= Fraction(-1, 2) <= bounds["x[1]"].min.reached < -0.48
    assert bounds["u[1]"].max.proved < 0.02


def test_a_matrix_is_exact_and_a_range_is_a_decimal():
    plant = timecone.state_space(0, None, 0.1, init=(0.1, 0.1))
    assert plant.verify(forbid="x[1] != 0.1").verdict == "safe"
    assert plant.verify(forbid=f"y[1] != {Fraction(0.1) / 10}").verdict == "safe"
    long = timecone.state_space([[0, 0], [0, 0]], None, [2**53 + 1, 0.5], init=[(1, 1), (0, 0)])
    assert long.verify(forbid=f"y[1] != {2**53 + 1}").verdict == "safe"


def test_a_large_sparse_plant_stays_sparse():
    n = 20_000
    rod = scipy.sparse.diags_array([1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(n, n))
    plant = timecone.state_space(rod, init=[(1, 1)] + [(0, 0)] * (n - 1))
    assert plant.verify(forbid="x[2] >= 0.5", horizon=1).verdict == "safe"


@pytest.mark.parametrize(
    "name", ["cart position", "load", "a-b", "x; assert ok: true", "# 1", "$\\frac$", "_θ", "<b>"]
)
def test_names_stay_names(name, ax):
    plant = timecone.state_space(
        -1, 1, 2, init=(0, 0), inputs=(0, 1), state_names=[name], output_names=["out put"]
    )
    bounds = plant.bound(name, "out put")
    assert plant.variables == (name,) and plant.properties == ()
    assert_brackets(bounds[name].max, 1)
    assert bounds[name].max.run.keys() == [name, "out put", "u[1]"]
    bounds[name].max.run.plot(ax, y=[name, "out put"]).figure.draw_without_rendering()
    assert len(ax.get_legend().get_texts()) == 2 and "<b>" not in bounds._repr_html_()


@pytest.mark.parametrize(
    ("changes", "kind", "words"),
    [
        ({"A": np.ones((2, 3))}, ValueError, "A is 2 × 3"),
        ({"A": np.ones((2, 2, 2))}, ValueError, "must be a matrix"),
        ({"A": [[1, 2], [3]]}, ValueError, "differ in length"),
        ({"A": [[0, math.nan], [1, 1]]}, ValueError, r"A\[0, 1\] is nan"),
        ({"A": scipy.sparse.csr_array([[0, 0], [math.inf, 1]])}, ValueError, r"A\[1, 0\] is inf"),
        ({"A": A + 1j}, TypeError, "complex"),
        ({"A": np.ma.masked_less(A, 0)}, ValueError, "masked"),
        ({"A": [[0, None], [1, 1]]}, TypeError, "real number"),
        ({"A": control.ss(A, B, C, 0)}, TypeError, "not both"),
        ({"B": B.T}, ValueError, "B is 1 × 2, and must be 2 × 2"),
        ({"D": [[1, 2]]}, ValueError, "D is 1 × 2"),
        ({"init": [0, 1, 2]}, ValueError, "pairs"),
        ({"init": (-1, 1)}, ValueError, "one range for each state"),
        ({"init": [(1, 0), (0, 0)]}, ValueError, "range 1 of `init` is empty"),
        ({"inputs": [(0, math.inf)]}, ValueError, "finite"),
        ({"dt": -1}, ValueError, "positive"),
        ({"state_names": ["a", "a"]}, ValueError, "`a` is taken"),
        ({"state_names": ["a", "b`"]}, ValueError, "cannot be a name"),
        ({"state_names": {"a", "b"}}, TypeError, "in order"),
        ({"state_names": ["a", "\ud800"]}, ValueError, "surrogate"),
        ({"A": (A, B, C, 0)}, ValueError, "sequence of matrices"),
        ({"state_names": ["a", 2]}, TypeError, "must be a str"),
    ],
)
def test_a_wrong_plant_is_named(changes, kind, words):
    with pytest.raises(kind, match=words):
        timecone.state_space(**{"A": A, "B": B, "C": C, "init": AT_REST, **changes})


def test_a_systems_time_is_never_guessed():
    with pytest.raises(ValueError, match="dt=0"):
        timecone.state_space(control.ss(A, B, C, 0, None), init=AT_REST)
    with pytest.raises(ValueError, match="system's own"):
        timecone.state_space(control.ss(A, B, C, 0), dt=0.1, init=AT_REST)
    with pytest.raises(TypeError, match="no linear system"):
        timecone.state_space(control.nlsys(lambda t, x, u, p: -x, states=1), init=(0, 0))


def test_a_loop_has_no_state_from_before_its_first_sample():
    # From x = 1 the command is -1, and y = x + u starts at 0 and falls until the next sample.
    loop = timecone.state_space(-1, 1, 1, 1, init=(1, 1)).close_loop(1, 0.1)
    assert loop.verify(forbid="y[1] >= 0.5").verdict == "safe"
    assert loop.verify(forbid="u[1] >= -0.5", horizon=0.15).verdict == "safe"


def test_an_actuator_may_be_limited_on_one_side():
    plant = timecone.state_space(0, 1, init=(-1, 2))
    for limit, ends in [([(0, math.inf)], (0, 1)), ([(None, 0.5)], (-2, 0.5)), (math.inf, (-2, 1))]:
        bounds = plant.close_loop(1, 0.5, limit).bound("u[1]", horizon=math.inf)
        assert bounds and bounds.min.proved <= ends[0] <= bounds.min.reached <= ends[0] + 0.04
        assert bounds.max.proved >= ends[1] >= bounds.max.reached >= ends[1] - 0.04


def test_the_clock_of_a_discrete_plant_tells_the_two_sides_of_a_step_apart():
    halving = timecone.state_space(0.5, init=(1, 1), dt=1)
    assert halving.verify(forbid="time == 3 and x[1] == 1/4").verdict == "unsafe"
    assert halving.verify(forbid="time == 3 and tick == 0 and x[1] != 1/8").verdict == "safe"


def test_the_names_that_python_control_was_given_are_kept():
    def names(**labels):
        plant = timecone.state_space(control.ss(A, B, C, 0, **labels), init=AT_REST)
        return plant.variables + plant.inputs + plant.outputs

    assert names(states=["pos", "vel"], inputs="F", outputs="z") == ("pos", "vel", "F", "z")
    assert names(states=["x", "y"], outputs="z") == ("x", "y", "u[1]", "z")
    assert names(inputs="u", outputs="y") == ("x[1]", "x[2]", "u", "y")
    with pytest.warns(timecone.ModelWarning, match="'pos' is taken"):
        assert names(states=["pos", "vel"], outputs="pos") == ("pos", "vel", "u[1]", "y[1]")
    with pytest.warns(timecone.ModelWarning, match="'x' is taken"):
        assert names(outputs="x") == ("x[1]", "x[2]", "u[1]", "y[1]")


def test_a_verdict_on_inputs_that_were_left_out_comes_with_a_warning():
    with pytest.warns(timecone.ModelWarning, match="all are zero"):
        assert timecone.state_space(A, B, init=AT_REST).verify(forbid="x[1] > 0.1")


def test_a_plant_gets_a_property_for_its_report_and_its_runs():
    plant = timecone.state_space(0, 1, init=(0, 0), inputs=(1, 1))
    assert "unsafe" in plant.report(forbid="x[1] >= 2")
    assert plant.simulate(forbid="x[1] >= 2", horizon=5)[0].times[-1] == pytest.approx(2)
