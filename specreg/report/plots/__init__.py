"""Plots for each procedure: a module with `PLOTS`, a tuple of Plot.

A plot reads only the outcome, and draws on the Figure that it is given, never through pyplot.
"""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, replace
from functools import cache
from importlib import import_module
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib import font_manager
from matplotlib.collections import Collection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from specreg.outcome import Outcome

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, GREY = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#8A8A8A"

STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a label's dollar signs are text
    "axes.spines.top": False,
    "axes.spines.right": False,
    "font.size": 10,
    "legend.frameon": False,
    "svg.hashsalt": "specreg",  # the same plot gives the same bytes
}

# Fonts with Japanese glyphs that Linux, macOS and Windows commonly have, and their files.
_JAPANESE = ("Noto Sans CJK JP", "Noto Sans JP", "IPAexGothic", "Hiragino Sans", "Yu Gothic")
_JAPANESE_FILES = re.compile(r"NotoSans(CJK|JP)|ipaexg|YuGoth", re.IGNORECASE)
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_SVG_ID = re.compile(r'(?:(?<=id=")|(?<=\(#))p[0-9a-f]{10}(?=[")])')
_MOST_VECTOR_POINTS = 2_000
_LONGEST_LABEL = 40


@dataclass(frozen=True)
class Plot:
    """`applies` is false when the outcome lacks what the plot shows, per-row fields included."""

    name: str
    caption: str
    draw: Callable[[Outcome[Any], Figure], None]
    applies: Callable[[Outcome[Any]], bool] = lambda outcome: True


class _StyledFigure(Figure):
    """Keeps its style for the ticks that drawing adds, and shows in a notebook without pyplot."""

    def draw(self, renderer: Any) -> None:
        with _style():
            super().draw(renderer)

    def _repr_png_(self) -> bytes:
        file = io.BytesIO()
        self.savefig(file, format="png", dpi=110)
        return file.getvalue()


@cache
def _families() -> list[str]:
    """matplotlib's own font, then one for the glyphs that it lacks."""
    manager = font_manager.fontManager
    if not set(_JAPANESE) & set(manager.get_font_names()):
        # matplotlib's list of fonts is a cache, which misses any that were installed since.
        for file in filter(_JAPANESE_FILES.search, font_manager.findSystemFonts()):
            with suppress(OSError, RuntimeError):
                manager.addfont(file)
    installed = set(manager.get_font_names())
    return ["DejaVu Sans", *[name for name in _JAPANESE if name in installed][:1], "sans-serif"]


def _style(**more: Any) -> AbstractContextManager[None]:
    settings: dict[Any, Any] = {**STYLE, "font.family": _families(), **more}
    return matplotlib.rc_context(settings)


def available(outcome: Outcome[Any]) -> list[Plot]:
    plots = import_module(f"{__name__}.{outcome.procedure}").PLOTS
    return [plot for plot in plots if plot.applies(outcome)]


def render(plot: Plot, outcome: Outcome[Any]) -> Figure:
    with matplotlib.style.context("default"), _style():
        figure = _StyledFigure(figsize=(6.4, 3.8), layout="constrained")
        plot.draw(_with_short_labels(outcome), figure)
    return figure


def _with_short_labels(outcome: Outcome[Any]) -> Outcome[Any]:
    """A long label would crowd out the axes. The tables have it whole."""
    names = [name for term in outcome.data.terms.values() for name in term.columns]
    labels = {name: outcome.label(name) for name in (*names, *outcome.spec.get("labels", {}))}
    for name, label in labels.items():
        if len(label) > _LONGEST_LABEL:
            labels[name] = f"{label[: _LONGEST_LABEL - 13]}…{label[-12:]}"
    return replace(outcome, spec=outcome.spec | {"labels": labels})


def as_svg(figure: Figure) -> str:
    """Labels stay text, so the reader's browser finds glyphs that no font here has."""
    for artist in figure.findobj(lambda artist: _points(artist) > _MOST_VECTOR_POINTS):
        artist.set_rasterized(True)
    file = io.StringIO()
    style = _style(**{"svg.fonttype": "none"})
    with matplotlib.style.context("default"), style, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        metadata = dict.fromkeys(("Date", "Creator", "Format", "Type"))
        figure.savefig(file, format="svg", dpi=150, metadata=metadata)
    # One list of fonts for the whole picture, whichever of them this machine has.
    svg = re.sub(r'(<text style="[^"<>]*?)(?:; )?font-family: [^;"]*', r"\1", file.getvalue())
    # matplotlib names clip paths by a hash of unrounded coordinates, which vary by machine.
    names: dict[str, str] = {}
    svg = _SVG_ID.sub(lambda found: names.setdefault(found[0], f"i{len(names)}"), svg)
    fonts = ", ".join(f"'{name}'" for name in ("DejaVu Sans", "Verdana", *_JAPANESE))
    return _NOT_XML.sub(" ", svg.replace("<svg ", f'<svg font-family="{fonts}, sans-serif" ', 1))


def _points(artist: object) -> int:
    if isinstance(artist, Line2D):
        return np.shape(artist.get_xydata())[0]
    if isinstance(artist, Collection):
        corners = sum(np.shape(path.vertices)[0] for path in artist.get_paths())
        return max(np.shape(artist.get_offsets())[0], corners // 4)
    return 0
