import math
from pathlib import Path

import matplotlib
import pytest

import timecone

matplotlib.use("agg")

BALL = """
const g = 9.81, top = 11;
var h, v;
output half = v / 2;
mode air {
  flow h' = v, v' = -g;
  invariant h >= 0;
  jump air when h == 0 and v < 0 do v := -0.75 * v;
}
init air where 10 <= h <= 10.2 and v == 0;
forbid too_high: h >= top;
assert slow: v >= -15;
"""


@pytest.fixture
def root():
    return Path(__file__).parents[2]


@pytest.fixture
def ball_text():
    return BALL


@pytest.fixture
def ball():
    return timecone.parse(BALL)


@pytest.fixture
def impact_speed():
    return math.sqrt(2 * 9.81 * 10.2)


@pytest.fixture
def ax():
    from matplotlib.figure import Figure

    return Figure().add_subplot()
