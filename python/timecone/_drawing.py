"""What all drawing with Matplotlib shares. Matplotlib is imported only once something is drawn."""

from __future__ import annotations

import importlib.util
import io
import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, TypeAlias

from ._text import label

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

Path: TypeAlias = Sequence[Sequence[float]]

# The colours of the command's own plots.
MODES = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#f0e442", "#332288", "#999933"]
BAD = "#d55e00"
INK = "#1a1a1a"
MUTED = "#707070"
# A legend with more entries than this would hide the plot.
MAX_LEGEND = 12


def axes_for(ax: Axes | None) -> Axes:
    """The given axes, or else pyplot's current ones."""
    if ax is not None:
        return ax
    try:
        from matplotlib import pyplot
    except ImportError:
        raise ImportError("plot needs Matplotlib: pip install matplotlib") from None
    return pyplot.gca()


def name_axes(ax: Axes, horizontal: str, vertical: str) -> None:
    ax.set_xlabel(label(horizontal))
    ax.set_ylabel(label(vertical))


def legend(ax: Axes, entries: Sequence[tuple[Artist, str]]) -> None:
    """Names the artists. A name may begin with an underscore, which in a label would hide it."""
    if 0 < len(entries) <= MAX_LEGEND:
        ax.legend([artist for artist, _ in entries], [label(name) for _, name in entries], fontsize="small")


def around_centre(corners: Path) -> Path:
    """The corners of a convex polygon, in order."""
    x, y = (sum(corner[side] for corner in corners) / max(len(corners), 1) for side in (0, 1))
    return sorted(corners, key=lambda corner: math.atan2(corner[1] - y, corner[0] - x))


def svg_of(draw: Callable[[Axes], object]) -> str | None:
    """A figure of its own as SVG, if Matplotlib is installed."""
    if importlib.util.find_spec("matplotlib") is None:
        return None
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 3.6), layout="constrained")
    draw(figure.add_subplot())
    text = io.StringIO()
    figure.savefig(text, format="svg")
    return text.getvalue()
