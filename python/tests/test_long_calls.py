"""Long calls release the GIL, show progress, and stop at Ctrl-C."""

import math
import signal
import threading

import pytest

import timecone
from timecone.sets import Box, Polyhedron


@pytest.fixture
def endless():
    """A question that goes on until it is stopped: no bracket around an irrational extreme has no width."""
    model = timecone.parse(
        "var x; input u in [-1, 1]; flow x'' = u - x - x' / 50; init where x == 1 and x' == 0;"
    )
    return lambda **options: model.bound(gap=0, **{"timeout": math.inf, **options})


def test_another_thread_interrupts_an_analysis(endless):
    # The timer can only fire while the GIL is released.
    threading.Timer(0.2, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        endless()
    assert timecone.parse("clock c; mode m {} init where c == 0;").verify(forbid="c < 0").verdict == "safe"


def test_ctrl_c_stops_an_enumeration_of_vertices():
    cube = Box([(0, 1)] * 40).to(Polyhedron)
    threading.Timer(0.05, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        cube.vertices()
    assert cube.support([1] * 40) == 40


def test_a_callback_follows_the_work_and_its_exception_ends_it(endless):
    seen = []

    def follow(progress):
        seen.append(progress)
        if progress.interim:
            raise LookupError

    with pytest.raises(LookupError):
        endless(progress=follow)
    assert "x" in seen[-1].interim and seen[0].seconds < seen[-1].seconds


def test_the_line_of_progress_is_cleared_and_a_pipe_gets_none(endless, capsys):
    endless(timeout=1)
    assert capsys.readouterr().err == ""
    endless(timeout=1, progress=True)
    shown = capsys.readouterr().err.split("\r")
    assert shown[1].startswith("timecone: ") and shown[-2].isspace() and shown[-1] == ""
