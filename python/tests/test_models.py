"""The questions of the command, on a ball whose motion has a closed form."""

import json
import math
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest

import timecone


def command(*arguments):
    return subprocess.run(
        [sys.executable, "-m", "timecone", *map(str, arguments)], capture_output=True, text=True
    )


def test_a_safe_model_has_no_counterexample(ball):
    result = ball.verify(timeout=60)
    assert result and result.verdict == "safe" and result.counterexample is None and result.horizon is None
    assert [(it.name, it.verdict) for it in result.properties.values()] == [
        ("too_high", "safe"),
        ("slow", "safe"),
    ]
    assert "too_high: safe" in repr(result) and json.loads(result.to_json())["verdict"] == "safe"
    assert list(ball.verify(properties="slow").properties) == ["slow"]


def test_a_counterexample_is_a_free_fall(ball):
    result = ball.verify(forbid="v <= -14")
    run = result.counterexample
    assert not result and result.verdict == "unsafe" and (run.ending, run.about) == ("violates", "forbidden")
    assert run["v"][-1] <= -14 + 1e-9 and len(run.times) == len(run.modes) >= 200
    np.testing.assert_allclose(run["h"], run["h"][0] - 9.81 / 2 * run.times**2, atol=1e-9)
    np.testing.assert_allclose(run["half"], run["v"] / 2)
    assert list(dict(run)) == ["h", "v", "half"]
    np.testing.assert_allclose(result.counterexamples(step=0.5)["forbidden"].times[:3], [0, 0.5, 1])
    with pytest.raises(KeyError, match="it has h, v, half"):
        run["x"]


def test_a_horizon_and_a_constant_are_the_decimals_that_they_print_as(ball):
    result = ball.verify(forbid="v <= -14", horizon=0.1)
    assert (result.verdict, result.horizon) == ("safe", Fraction(1, 10))
    # The double 10.2 is below the decimal, so at its exact value the state would be above the top.
    text = "const top = 0; var h; flow h' = 0; init where h == 10.2; forbid high: h > top;"
    model = timecone.parse(text, {"top": 10.2})
    assert model.verify().verdict == "safe"
    assert model.with_constants(top=Fraction(10.2)).verify().verdict == "unsafe"
    assert ball.with_constants({"g": "2 * 9.81"}).verify().properties["slow"].verdict == "unsafe"


def test_a_constant_may_be_an_array():
    text = "const A = [[1, 0], [0, 1]]; var x[2]; flow x' = A * x; init where x == 1; assert low: x <= 1;"
    assert timecone.parse(text, {"A": -np.eye(2)}).verify().verdict == "safe"
    run = timecone.parse(text, {"A": [[-1, 0], [0, "-1/2"]]}).simulate(horizon=1)[0]
    np.testing.assert_allclose(run["x"][-1], np.exp([-1, -0.5]))


def test_a_limit_is_unknown_or_inconclusive(ball):
    result = ball.verify(timeout=0)
    assert result.verdict == "unknown" and "time" in result.reason and not result
    with pytest.raises(timecone.InconclusiveError):
        ball.reach(timeout=0)
    assert "conic" not in ball.verify(engine="flowpipe", threads=1, memory=10_000).to_json()


def test_bounds_bracket_the_impact_speed(ball, impact_speed):
    bounds = ball.bound("v", "h + v", gap=0.001)
    low = bounds["v"].min
    assert bounds.is_within_gap and list(bounds) == ["v", "h + v"] and isinstance(low.proved, Fraction)
    assert low.proved <= -impact_speed <= low.reached
    for name in bounds:
        assert bounds[name].min.run[name][-1] <= bounds[name].min.reached + 1e-9
        assert bounds[name].max.run[name][-1] >= bounds[name].max.reached - 1e-9
    with pytest.raises(ValueError, match="choose one"):
        _ = bounds.max
    rebound = ball.bound("h", where="v > 0").max
    assert rebound.reached <= 0.75**2 * 10.2 <= rebound.proved


def test_reach_covers_the_simulated_runs(ball, impact_speed):
    reach = ball.reach()
    assert -1.1 * impact_speed < reach.bounds["v"][0] <= -impact_speed
    runs = ball.simulate(runs=2, horizon=3, step=0.37)
    states = [(h, v) for run in runs for h, v in zip(run["h"], run["v"], strict=True) if h > 1e-6]
    assert len(states) > 10 and {region.mode for region in reach.regions} == {"air"}
    assert all(any(state in region.states for region in reach.regions) for state in states)


def test_simulate_takes_its_start_and_its_seed(ball):
    (run,) = ball.simulate(start={"h": 10, "v": 0}, horizon=1)
    assert run.ending == "horizon" and run["h"][-1] == pytest.approx(10 - 9.81 / 2)
    starts = [ball.simulate(seed=seed, runs=5, horizon=1)[4]["h"][0] for seed in (7, 7)]
    assert starts[0] == starts[1]


def test_synth_finds_the_greatest_safe_height(ball):
    found = ball.synth({"h": (0, 20)}, properties="too_high")
    assert found.is_complete and found.names == ("h",) and found.ranges == ((0, 20),)
    assert 10 < max(region.support([1]) for region in found.safe) <= 11
    assert found.unsafe and all(point >= (11,) for point in found.unsafe)
    assert [run["h"][0] for run in found.counterexamples()] == pytest.approx(
        [float(h) for (h,) in found.unsafe]
    )
    assert ball.check(found.proof, properties="too_high").safe == found.safe


def test_proofs_pass_between_python_and_the_command(ball_text, tmp_path):
    path = tmp_path / "ball.ha"
    path.write_text(ball_text)
    model = timecone.load(path, constants={"g": 9.8})
    model.verify().proof.save(tmp_path / "own.proof")
    assert command("check", path, tmp_path / "own.proof", "--set", "g=9.8").returncode == 0
    assert (
        command("bound", path, "--of", "v", "--set", "g=9.8", "--proof", tmp_path / "v.proof").returncode == 0
    )
    assert model.check(tmp_path / "v.proof").min.proved <= -math.sqrt(2 * 9.8 * 10.2)

    rejected = model.with_constants(top=10.1).check(timecone.Proof.load(tmp_path / "own.proof"))
    assert rejected.properties["too_high"].verdict == "unknown" and rejected.reason
    bounded = model.verify(forbid="v <= -5", horizon=0.5).proof
    assert model.check(bounded, forbid="v <= -5").verdict == "unknown"
    assert model.check(timecone.Proof(bounded.to_json()), forbid="v <= -5", horizon=0.5).verdict == "safe"


def test_a_certificate_is_written_or_declined(ball, tmp_path):
    ball.verify().certificate().save(tmp_path / "ball.json")
    assert {"model", "evidence"} <= json.loads((tmp_path / "ball.json").read_text()).keys()
    cubic = timecone.parse("var x; flow x' = -x - x^3; init where 0 <= x <= 1; assert low: x <= 2;")
    with pytest.raises(timecone.InconclusiveError):
        cubic.verify().certificate(timeout=5)
    with pytest.raises(OSError, match="missing"):
        ball.verify().proof.save(tmp_path / "missing" / "ball.proof")


def test_a_model_is_described_converted_and_reported(ball, tmp_path):
    assert (ball.variables, ball.outputs, ball.properties) == (("h", "v"), ("half",), ("too_high", "slow"))
    assert "variables (2): h, v" in ball.describe() and ball.info()["variables"] == ["h", "v"]
    assert timecone.parse(ball.to_ha()).verify().verdict == "safe"
    for extension, text in zip(["xml", "cfg"], ball.to_spaceex(), strict=True):
        (tmp_path / f"ball.{extension}").write_text(text)
    assert timecone.load(tmp_path / "ball.xml").verify().verdict == "safe"
    assert ball.report(tmp_path / "ball.html") == (tmp_path / "ball.html").read_text()


@pytest.mark.parametrize("text", ["var x; flow x' = y;", "var x; flow x' = 1; init where x > x;", "\0", None])
def test_a_model_error_is_the_commands_diagnostic(text, tmp_path):
    path = tmp_path / "bad.ha"
    if text is not None:
        path.write_text(text)
    with pytest.raises(timecone.ModelError) as raised:
        timecone.load(path)
    printed = command("verify", path)
    assert printed.returncode == 2 and str(raised.value) == printed.stderr.rstrip()


def test_a_slip_is_a_warning():
    with pytest.warns(timecone.ModelWarning, match="lost"):
        timecone.parse("clock c; mode m {} mode lost {} init m where c == 0;")


@pytest.mark.parametrize(
    ("call", "kind", "words"),
    [
        (lambda m: m.verify(timeot=1), TypeError, "did you mean 'timeout'"),
        (lambda m: m.verify(timeout=math.nan), ValueError, "timeout is nan"),
        (lambda m: m.verify(timeout=-1), ValueError, "negative"),
        (lambda m: m.verify(horizon=-math.inf), ValueError, "horizon is -inf"),
        (lambda m: m.verify(horizon=-1), timecone.ModelError, "negative"),
        (lambda m: m.verify(horizon="1,5"), ValueError, "comma"),
        (lambda m: m.verify(threads=0), timecone.ModelError, "threads"),
        (lambda m: m.verify(threads=1.5), TypeError, "whole number"),
        (lambda m: m.verify(engine="fast"), ValueError, "one of auto, timepass"),
        (lambda m: m.verify(forbid="z > 1"), timecone.ModelError, "unknown name `z`"),
        (lambda m: m.verify(forbid=3), TypeError, "forbid must be a str"),
        (lambda m: m.verify(properties="fast"), timecone.ModelError, "no property `fast`"),
        (lambda m: m.verify(properties=[]), ValueError, "empty"),
        (lambda m: m.with_constants({"g; const h": 1}), timecone.ModelError, "no constant"),
        (lambda m: m.with_constants(g=math.nan), ValueError, "'g' is nan"),
        (lambda m: m.with_constants(g=None), TypeError, "real number"),
        (lambda m: m.bound("h", gap=-1), timecone.ModelError, "gap"),
        (lambda m: m.synth({"g": (1, 2, 3)}), ValueError, "pairs"),
        (lambda m: m.simulate(runs=-1), ValueError, "runs must be at least 0"),
        (lambda m: m.simulate(step=0), timecone.ModelError, "step"),
        (lambda m: m.picture("q"), timecone.ModelError, "no axis `q`"),
        (lambda m: timecone.Proof("{"), timecone.ModelError, "proof"),
    ],
)
def test_a_wrong_argument_is_named(ball, call, kind, words):
    with pytest.raises(kind, match=words):
        call(ball)


def test_the_command_starts_without_numpy():
    probe = "import sys, timecone.__main__; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", probe]).returncode == 0
    assert command("--version").stdout.split() == ["timecone", timecone.__version__]
    assert all(hasattr(timecone, name) for name in timecone.__all__)
