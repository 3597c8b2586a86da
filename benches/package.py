"""Times the installed Python package, which should be a release build: `python benches/package.py`."""

import contextlib
import math
import signal
import statistics
import subprocess
import sys
import threading
import time
import timeit
from collections.abc import Callable

import scipy.sparse

import timecone
from timecone.sets import Box, Flow, Polyhedron

# The seconds into a call at which it gets Ctrl-C.
DELAYS = [0.05, 0.3, 1.0]


def seconds(call: Callable[[], object], number: int = 1) -> float:
    return statistics.median(timeit.repeat(call, number=number, repeat=5)) / number


def latency(call: Callable[[], object], delay: float) -> float:
    """The seconds from Ctrl-C to the exception, including any wait of the timer for the GIL."""
    timer = threading.Timer(delay, signal.raise_signal, [signal.SIGINT])
    due = time.perf_counter() + delay
    timer.start()
    with contextlib.suppress(KeyboardInterrupt):
        call()
        timer.cancel()
        raise RuntimeError("the call has ended before Ctrl-C")
    return time.perf_counter() - due


def rod(n: int) -> timecone.Plant:
    matrix = scipy.sparse.diags_array([1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(n, n))
    return timecone.state_space(matrix, init=[(1.0, 1.0)] + [(0.0, 0.0)] * (n - 1))


def main() -> None:
    square = Box([(0, 1)] * 2).to(Polyhedron)
    long_rod = rod(100_000)
    command = [sys.executable, "-m", "timecone", "--version"]
    costs = {
        "Starting the command": seconds(lambda: subprocess.run(command, capture_output=True, check=True)),
        "The support of a square": seconds(lambda: square.support([1, 1]), 1000),
        "`state_space` on a sparse rod of 100,000 states": seconds(lambda: rod(100_000)),
        "`verify` on it, up to time 1": seconds(lambda: long_rod.verify(forbid="x[2] >= 0.5", horizon=1)),
    }
    swing = timecone.state_space([[0, 1], [-1, -0.02]], [0, 1], init=[(1, 1), (0, 0)], inputs=[(-1, 1)])
    long_calls: list[Callable[[], object]] = [
        lambda: swing.bound(gap=0, timeout=math.inf),
        lambda: swing.simulate(runs=1000, horizon=10_000, step=100),
        lambda: long_rod.verify(forbid="x[2] >= 0.5", horizon=10_000),
        lambda: Box([(0, 1)] * 17).to(Polyhedron).vertices(),
        lambda: Flow([[0] * 16] * 16, [1] * 16).constant_rate(Box([(0, 1)] * 16)),
    ]
    slowest = max(latency(call, delay) for call in long_calls for delay in DELAYS)
    costs[f"Ctrl-C, the slowest of {len(long_calls) * len(DELAYS)} in {len(long_calls)} long calls"] = slowest
    print("| What | Wall s |\n| --- | --: |")
    for name, cost in costs.items():
        print(f"| {name} | {cost:.2g} |")


if __name__ == "__main__":
    main()
