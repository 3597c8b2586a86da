"""The command's plot: proved regions, the initial and bad sets and some runs in one plane."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from . import _native
from ._drawing import BAD, INK, MODES, MUTED, axes_for, legend, name_axes
from ._evidence import StrPath

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

OPACITY = 0.45


class Picture:
    """What `timecone plot` draws. It needs Matplotlib only to be drawn onto axes."""

    def __init__(self, data: _native.PictureData) -> None:
        self._data = data

    def to_svg(self) -> str:
        """The text of an SVG file."""
        return self._data["svg"]

    def to_png(self) -> bytes:
        """The bytes of a PNG file."""
        return self._data["png"]

    def save(self, path: StrPath) -> None:
        """Writes an `.svg` or a `.png` file, whole or not at all."""
        extension = os.path.splitext(path)[1].lower()
        if extension not in {".svg", ".png"}:
            raise ValueError(f"a picture is saved as .svg or .png, and not as {os.fspath(path)!r}")
        _native.write_atomically(path, self.to_png() if extension == ".png" else self.to_svg().encode())

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draws the plane onto Matplotlib axes, or else pyplot's current ones, and returns them."""
        ax = axes_for(ax)
        from matplotlib.collections import LineCollection, PolyCollection
        from matplotlib.colors import to_rgba
        from matplotlib.patches import PathPatch
        from matplotlib.path import Path

        data = self._data
        entries: list[tuple[Artist, str]] = []
        for index, (mode, polygons) in enumerate(data["regions"]):
            # One path for each mode, so that its polygons do not darken where they overlap.
            outlines = [Path([*polygon, polygon[0]], closed=True) for polygon in polygons if polygon]
            colour = to_rgba(MODES[index % len(MODES)], OPACITY)
            patch = PathPatch(Path.make_compound_path(*outlines), facecolor=colour, linewidth=0)
            entries.append((ax.add_artist(patch), mode if len(data["regions"]) > 1 else "proved states"))
        shapes = [
            (
                "bad set",
                data["bad"],
                PolyCollection(data["bad"], facecolor="none", edgecolor=BAD, hatch="//"),
            ),
            ("sample runs", data["runs"], LineCollection(data["runs"], color=MUTED, linewidth=0.7)),
            (
                "initial set",
                data["initial"],
                PolyCollection(data["initial"], facecolor="none", edgecolor=INK),
            ),
            (
                "counterexample",
                data["counterexample"],
                LineCollection(data["counterexample"], color=INK, lw=2),
            ),
        ]
        entries += [(ax.add_collection(shape, autolim=False), name) for name, paths, shape in shapes if paths]
        ax.set_xlim(*data["frame"][0])
        ax.set_ylim(*data["frame"][1])
        name_axes(ax, *data["axes"])
        legend(ax, entries)
        return ax

    def _repr_svg_(self) -> str:
        return self.to_svg()

    def __repr__(self) -> str:
        horizontal, vertical = self._data["axes"]
        return f"<timecone.Picture of {vertical!r} against {horizontal!r}. {self._data['caption']}>"
