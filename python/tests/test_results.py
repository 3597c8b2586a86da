"""How results pickle, and how they are shown."""

import pickle
import subprocess
import sys
from xml.etree import ElementTree

import joblib
import numpy as np
import pytest

import timecone


def copied(value):
    return pickle.loads(pickle.dumps(value))


def test_a_pickled_model_needs_none_of_its_files(tmp_path):
    np.save(tmp_path / "A.npy", [[-1.0]])
    (tmp_path / "part.ha").write_text('const A = load("A.npy"), top = 2;')
    (tmp_path / "m.ha").write_text('include "part.ha"; var x; flow x\' = A * x; init where x == top;')
    stored = pickle.dumps(timecone.load(tmp_path / "m.ha", {"top": 3}))
    for file in tmp_path.iterdir():
        file.unlink()
    model = pickle.loads(stored)
    assert model.bound().max.reached == pytest.approx(3, abs=0.03) and b"timecone._" not in stored
    assert model.with_constants(top=1).verify(forbid="x > 2").verdict == "safe"


def test_a_pickled_plant_still_closes_its_loop():
    plant = copied(timecone.state_space(0, 1, init=(1, 1)))
    loop = copied(plant.close_loop(3, 0.5))
    assert loop.bound("x[1]").min.proved <= -0.5 <= loop.bound("x[1]").min.reached


def test_pickled_results_have_all_that_they_had(ball):
    result = ball.verify(forbid="v <= -14", horizon=5)
    copy = copied(copied(result))
    assert (copy.verdict, copy.horizon, copy.properties, repr(copy)) == (
        "unsafe",
        5,
        result.properties,
        repr(result),
    )
    np.testing.assert_array_equal(copy.counterexample["h"], result.counterexample["h"])
    assert copy.certificate().to_json() == copied(result.certificate()).to_json()
    assert (
        copy.counterexamples(step=1)["forbidden"].times[1] == 1 and "<svg" in copied(copy.picture()).to_svg()
    )

    bounds = ball.bound("v")
    assert copied(bounds).min == copied(bounds.min) == bounds.min
    assert (
        copied(bounds).min.run["v"][-1] == bounds.min.run["v"][-1] and len(copied(bounds).worst_runs(1)) == 2
    )
    reach = ball.reach()
    assert (copied(reach).bounds, copied(reach).regions[:3]) == (reach.bounds, reach.regions[:3])
    found = ball.synth({"h": (0, 20)})
    assert (copied(found).safe, copied(found).unsafe, copied(found).to_svg()) == (
        found.safe,
        found.unsafe,
        found.to_svg(),
    )
    assert len(copied(ball.simulate(runs=3, horizon=1))) == 3
    assert str(copied(timecone.ModelError("text"))) == "text"


def test_a_sweep_runs_on_joblib(ball):
    models = [ball.with_constants(top=top) for top in (10.1, 10.5)]
    results = joblib.Parallel(2)(joblib.delayed(timecone.Model.verify)(model) for model in models)
    assert [result.verdict for result in results] == ["unsafe", "safe"]


QUESTIONS = [
    lambda m: m.verify(),
    lambda m: m.verify(forbid="v <= -14"),
    lambda m: m.verify(forbid="v <= -14").counterexample,
    lambda m: m.bound("v"),
    lambda m: m.reach(),
    lambda m: m.synth({"h": (0, 20)}),
    lambda m: m.synth({"h": (0, 20), "v": (-5, 0)}, timeout=5),
    lambda m: m.simulate(runs=2, horizon=3),
    lambda m: m.picture("time", "h"),
]


@pytest.mark.parametrize("question", QUESTIONS)
def test_each_result_shows_in_a_notebook_and_draws_onto_axes(ball, question, ax):
    result = copied(question(ball))
    assert ElementTree.fromstring(result._repr_svg_()).tag.endswith("svg") and " at 0x" not in repr(result)
    assert result.plot(ax) is ax and ax.get_xlabel() and (ax.lines or ax.patches)
    ax.figure.draw_without_rendering()


def test_the_drawn_regions_span_the_reachable_heights(ball, ax, tmp_path):
    ball.verify().plot(ax, x="v", y="h")
    heights = ax.patches[0].get_path().vertices[:, 1]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("v", "h") and 10.2 <= heights.max() < 11
    ball.picture().save(tmp_path / "ball.PNG")
    assert (tmp_path / "ball.PNG").read_bytes().startswith(b"\x89PNG")


def test_only_drawing_needs_matplotlib(ball_text):
    script = f"""
import sys
sys.modules["matplotlib"] = None
import timecone
model = timecone.parse({ball_text!r})
assert "<svg" in model.verify()._repr_svg_() and "<pre>" in model.bound("v")._repr_html_()
model.verify().plot()
"""
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert ended.stderr.rstrip().endswith("ImportError: plot needs Matplotlib: pip install matplotlib")
