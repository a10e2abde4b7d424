"""The report's charts, and their SVG. They hold no crawled text, and so none to escape."""

import io
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib.style
import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from estimation.analysis.history import GrowthPoint, Trace
from estimation.base.arrays import FloatArray
from estimation.model.results import ResultData

RAW, CORRECTED, INK, _RULE = "#c2630a", "#1d5fb4", "#4b5563", "#e5e7eb"
NARROW, _WIDE = (4.8, 3.3), (9.95, 3.0)
"""Inches, for one column of the page and for both. Text then has the same size in each."""
_POINTS_PER_LINE = 300
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "faircrawl",
    "font.size": 10,
    "axes.edgecolor": "#9ca3af",
    "axes.labelcolor": INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": _RULE,
    "xtick.color": INK,
    "ytick.color": INK,
    "legend.frameon": False,
}


def degree_shares(result: ResultData, axes: Axes) -> None:
    """The share of nodes at each degree."""
    degrees, raw, corrected = _distribution(result)
    low, high = _ends([share for share in result.degree_distribution if share.degree > 0])
    axes.set(xlabel="degree", ylabel="share of nodes")
    size = 4.5 if len(degrees) < 40 else 3
    axes.plot(degrees, raw, "s", color=RAW, ms=size, mfc="none", mew=0.8, label="raw")
    axes.plot(degrees, corrected, "o", color=CORRECTED, ms=size, mew=0, label="corrected")
    shares = np.concatenate([raw, corrected])
    _log_axes(axes, degrees, shares)
    # An interval that reaches 0 has no lower end on a log axis: it runs off the chart.
    low = np.maximum(low, axes.get_ylim()[0])
    has = np.isfinite(low) & np.isfinite(high)
    if has.any():
        # One path for all, since a hub-rich graph has thousands of them.
        gaps = np.full(has.sum(), np.nan)
        xs = np.column_stack([degrees[has], degrees[has], gaps]).ravel()
        ys = np.column_stack([low[has], high[has], gaps]).ravel()
        axes.plot(xs, ys, color=CORRECTED, alpha=0.22, lw=0.9, zorder=1)


def degree_tail(result: ResultData, axes: Axes) -> None:
    """The share of nodes with at least each degree."""
    degrees, raw, corrected = _distribution(result)
    tails = [np.cumsum(np.nan_to_num(shares[::-1]))[::-1] for shares in (raw, corrected)]
    raw, corrected = (np.where(tail > 0, tail, np.nan) for tail in tails)
    marker = "o" if len(degrees) < 15 else ""
    axes.set(xlabel="degree", ylabel="share with this degree or more")
    line: dict[str, Any] = {"drawstyle": "steps-pre", "ms": 3.5}
    axes.plot(degrees, raw, "--", color=RAW, label="raw", **line)
    axes.plot(degrees, corrected, color=CORRECTED, label="corrected", marker=marker, **line)
    _log_axes(axes, degrees, np.concatenate([raw, corrected]))


def growth(
    histories: Sequence[Sequence[GrowthPoint]], calibration_start: int | None, axes: Axes
) -> None:
    """The mean degree as it stood after each part of the crawl. One pair of lines a sample."""
    axes.set(xlabel="nodes fetched", ylabel="mean degree")
    shown = []
    for number, points in enumerate(histories):
        nodes = [point.nodes for point in points]
        values = [point.mean_degree for point in points]
        raw, corrected = [v.raw or 0 for v in values], [v.estimate for v in values]
        hide = "_" if number else ""
        line: dict[str, Any] = {"lw": 1.6, "alpha": 1 if len(histories) == 1 else 0.55}
        axes.plot(nodes, raw, "--", color=RAW, label=f"{hide}raw", **line)
        axes.plot(nodes, corrected, color=CORRECTED, label=f"{hide}corrected", **line)
        low, high = _ends(values)
        axes.fill_between(nodes, low, high, color=CORRECTED, alpha=0.15, lw=0)
        shown += [*raw, *corrected, low[-1], high[-1]]
    if calibration_start:
        axes.axvline(calibration_start, color=INK, lw=1, ls=":", label="walk begins")
    _fit_height(axes, np.array(shown))
    _count_axis(axes)


def walkers(traces: Sequence[Trace], axes: Axes) -> None:
    """Each walker's own running estimate of the mean degree."""
    axes.set(xlabel="step", ylabel="each walker's mean degree")
    settled = []
    for trace, color in zip(traces, _walker_colors(len(traces)), strict=True):
        kept = _thinned(len(trace.steps))
        means = np.asarray(trace.running_mean_degree)[kept]
        axes.plot(np.asarray(trace.steps)[kept], means, color=color, lw=1.1)
        settled.append(means[len(means) // 12 :])
    _fit_height(axes, np.concatenate(settled))
    _count_axis(axes)


def walker_degrees(traces: Sequence[Trace], axes: Axes) -> None:
    """The degree under each walker, in a lane of its own."""
    top = np.log(max(2, *(np.max(trace.degrees) for trace in traces)))
    axes.set(xlabel="step", ylabel="walker")
    for lane, (trace, color) in enumerate(zip(traces, _walker_colors(len(traces)), strict=True)):
        kept = _thinned(len(trace.steps))
        heights = np.log(np.maximum(np.asarray(trace.degrees)[kept], 1)) / top
        axes.plot(np.asarray(trace.steps)[kept], lane + 1.45 - 0.9 * heights, c=color, lw=0.6)
    axes.set_ylim(len(traces) + 0.6, 0.4)
    axes.set_yticks(range(1, len(traces) + 1))
    axes.grid(visible=False)
    _count_axis(axes)


@contextmanager
def styled() -> Iterator[None]:
    with matplotlib.style.context(["default", _STYLE]):
        yield


def add_legend(axes: Axes) -> None:
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, borderaxespad=0.2)


def as_svg(draw: Callable[[Axes], None], name: str, wide: bool) -> Markup:
    """For the page's whole width, or for one of its columns."""
    # A Figure made without pyplot opens no window and leaves a notebook's plots alone.
    with styled():
        figure = Figure(figsize=(_WIDE if wide else NARROW), layout="constrained")
        draw(axes := figure.add_subplot())
        add_legend(axes)
        return _svg(figure, name)


def _svg(figure: Figure, name: str) -> Markup:
    text = io.StringIO()
    figure.savefig(
        text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
    )
    svg = text.getvalue()
    svg = svg[svg.index("<svg") :]
    # Charts share one page, so their ids must differ and their style sheets must not leak.
    svg = re.sub(r'(id="|href="#|url\(#)', rf"\1{name}{figure.get_figwidth():.0f}-", svg)
    svg = re.sub(r"<style.*?</style>|font-family: [^;\"]*;?| xmlns(:\w+)?=\"[^\"]*\"", "", svg)
    svg = re.sub(r"(\.\d\d)\d+(?=[ \"])(?![^<>]*</text>)", r"\1", svg)
    return Markup(re.sub(r"\s*\n\s*", " ", svg))


def _distribution(result: ResultData) -> tuple[FloatArray, FloatArray, FloatArray]:
    rows = [(s.degree, s.raw, s.estimate) for s in result.degree_distribution if s.degree > 0]
    table = np.array(rows, np.float64)
    degrees, raw, corrected = np.where(table > 0, table, np.nan).T
    return degrees, raw, corrected


def _ends(values: Sequence[Any]) -> tuple[FloatArray, FloatArray]:
    low, high = np.array([(value.low, value.high) for value in values], np.float64).T
    return low, high


def _log_axes(axes: Axes, degrees: FloatArray, shares: FloatArray) -> None:
    axes.set_xlim(degrees.min() / 1.25, max(degrees.max(), 2 * degrees.min()) * 1.25)
    axes.set_ylim(np.nanmin(shares) / 2.5, min(np.nanmax(shares) * 2.5, 1.3))
    axes.set(xscale="log", yscale="log")
    label_log(axes.xaxis, _plain_tick)
    label_log(axes.yaxis, _percent_tick)


def label_log(axis: Axis, label: Callable[[float, Any], str]) -> None:
    low, high = axis.get_view_interval()
    axis.set_major_locator(LogLocator(subs=(1,) if high / low > 300 else (1, 2, 5), numticks=12))
    axis.set_major_formatter(FuncFormatter(label))
    axis.set_minor_formatter(NullFormatter())
    axis.set_tick_params(which="minor", length=0)


def _fit_height(axes: Axes, values: FloatArray) -> None:
    """Fit the values that matter: a wild start would flatten the rest."""
    low, high = np.nanmin(values), np.nanmax(values)
    if low > 0 and high > 8 * low:
        axes.set_ylim(low / 1.4, high * 1.4)
        axes.set_yscale("log")
        label_log(axes.yaxis, _plain_tick)
    else:
        axes.set_ylim(0, high * 1.15 or 1)
        axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))


def _count_axis(axes: Axes) -> None:
    axes.set_xlim(left=0)
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(FuncFormatter(_plain_tick))


def _plain_tick(value: float, _: object) -> str:
    return f"{value:,.10g}"


def _percent_tick(share: float, _: object) -> str:
    return np.format_float_positional(100 * share, precision=1, fractional=False, trim="-") + "%"


def _thinned(length: int) -> slice:
    return slice(None, None, -(-length // _POINTS_PER_LINE))


def _walker_colors(count: int) -> Any:
    return matplotlib.colormaps["viridis"](np.linspace(0, 0.8, count))
