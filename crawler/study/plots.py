"""A study's pictures, after Figures 3 and 5 of Kurant, Markopoulou and Thiran (2011)."""

import warnings
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from crawler.study.plan import sampler_of
from crawler.study.results import Study, select
from crawler.study.summary import MethodSummary
from estimation.base.arrays import FloatArray, IntArray
from estimation.base.display import duration, printable
from estimation.theory import expected_degree_distribution, expected_mean_degree

TRUTH_STYLE: dict[str, Any] = {"color": "0.78", "linewidth": 5, "zorder": 1}
THEORY_STYLE: dict[str, Any] = {"color": "#f3b9b0", "linewidth": 5, "zorder": 1}

_WALK_STYLE: dict[str, Any] = TRUTH_STYLE | {"color": "#c9ddf0"}
_MARKERS = "osD^vP*X<>ph"
_BAR_SPACING = 0.007
_PANELS_PER_ROW = 4
_SHOWN_FRACTION = 0.1
_DEGREE_BINS = 24
_MOST_TICKS = 6
_SMALLEST_ERROR = 1e-6


def mean_degree(study: Study) -> Figure:
    """The sampled and the corrected mean degree against f, over the theory's curves."""
    if _by_requests(study) or len({row.truth for row in study.summary}) > 1:
        return _relative_mean_degree(study)
    figure = _figure(study, "mean degree", 10, 4.2)
    sampled, corrected = figure.subplots(1, 2, sharex=True)
    size, degrees = study.graph.num_nodes, study.graph.degrees
    widest = min(max(row.fraction for row in study.summary) * 1.05, 1)
    draw_theory(sampled, degrees, widest)
    corrected.plot([0, widest], [degrees.mean()] * 2, **TRUTH_STYLE)
    methods = _by_method(study)
    for place, (method, rows) in enumerate(methods.items()):
        runs = [select(study.runs, method, row.limit) for row in rows]
        style = method_style(place)
        # A calibration walk adds nothing to the raw value, which is the traversal's.
        walked = np.array([np.mean(table["calibration_size"].to_numpy()) for table in runs])
        fractions = np.array([row.fraction for row in rows])
        points = style | {"linestyle": "none", "markersize": 7}
        sampled.plot(fractions - walked / size, [row.raw for row in rows], label=method, **points)
        beside = fractions + widest * _BAR_SPACING * (place - (len(methods) - 1) / 2)
        corrected.plot(beside, [row.estimate for row in rows], **style)
        low, high = _spreads(runs)
        corrected.vlines(beside, low, high, color=style["color"], alpha=0.5)
    sampled.set(title="As sampled", ylabel="mean degree", ylim=(0, None), xlim=(0, None))
    corrected.set(title="Corrected (bars hold 80% of runs)")
    for axes in (sampled, corrected):
        axes.set_xlabel("f, the fraction of nodes fetched")
    figure.legend(loc="outside right center", frameon=False)
    return figure


def _relative_mean_degree(study: Study) -> Figure:
    """Plot the mean degree against each method's own truth, without the theory's curves.

    Those are about nodes, and do not apply.
    """
    figure = _figure(study, "mean degree", 10, 4.2)
    sampled, corrected = figure.subplots(1, 2, sharex=True)
    methods = _by_method(study)
    limits = sorted({row.limit for row in study.summary})
    for place, (method, rows) in enumerate(methods.items()):
        style = method_style(place) | {"linestyle": "none", "markersize": 7}
        beside = np.arange(len(rows)) + (place - (len(methods) - 1) / 2) * 0.6 / len(methods)
        sampled.plot(beside, [1 + row.raw_bias for row in rows], label=method, **style)
        corrected.plot(beside, [100 * row.bias for row in rows], **style)
        spreads = _spreads([select(study.runs, method, row.limit) for row in rows])
        corrected.vlines(beside, *(100 * (spreads / rows[0].truth - 1)), color=style["color"])
    sampled.axhline(1, label="truth", **TRUTH_STYLE)
    corrected.axhline(0, **TRUTH_STYLE)
    sampled.set(title="As sampled", ylabel="mean degree, times the truth", ylim=(0, None))
    corrected.set(title="Corrected (bars hold 80% of runs)", ylabel="error, % of the truth")
    for axes in (sampled, corrected):
        axes.set_xticks(range(len(limits)), [f"{limit:,}" for limit in limits])
        axes.set(xlabel=_budget_label(study), xlim=(-0.5, len(limits) - 0.5))
    figure.legend(loc="outside right center", frameon=False)
    return figure


def degree_distribution(study: Study) -> Figure:
    """The true, sampled and corrected distribution at the f nearest to 0.1, or most requests."""
    methods = _by_method(study)
    height = -(-len(methods) // _PANELS_PER_ROW)
    width = -(-len(methods) // height)
    figure = _figure(study, "degree distribution", 2.6 * max(width, 2) + 1.6, 2.7 * height + 0.8)
    panels = figure.subplots(height, width, sharex=True, sharey=True, squeeze=False).ravel()
    for axes, (method, rows) in zip(panels, methods.items(), strict=False):
        row = min(rows, key=lambda row: abs(np.log(row.fraction / _SHOWN_FRACTION)))
        row = rows[-1] if _by_requests(study) else row
        table = select(study.degree_distributions, method, row.limit)
        degrees = np.array(table["degree"])
        walked = np.mean(select(study.runs, method, row.limit)["calibration_size"].to_numpy())
        expected = expected_degree_distribution(
            dict(zip(degrees, np.array(table["truth"]), strict=True)),
            method=sampler_of(method),
            fraction=max(row.fraction - walked / study.graph.num_nodes, 0),
        )
        theory = np.array(list(expected.values())) * (row.expected_raw is not None)
        points: dict[str, Any] = {"linestyle": "none", "markersize": 4}
        for label, shares, style in (
            ("true", table["truth"], TRUTH_STYLE),
            ("theory", theory, THEORY_STYLE | {"zorder": 0}),
            ("sampled", table["raw"], points | {"color": "C3", "marker": "x"}),
            ("corrected", table["estimate"], points | {"color": "C0", "marker": "o"}),
        ):
            linked = binned(degrees[degrees > 0], np.array(shares)[degrees > 0])
            axes.loglog(*linked, label=label, **style)
        budget = f"{row.limit:,} requests" if _by_requests(study) else f"f = {row.fraction:.2g}"
        axes.set_title(f"{method}, {budget}", fontsize="medium")
        axes.set_xlabel("degree")
        axes.tick_params(labelbottom=True)
        plain_log_labels(axes, "x")
    for axes in panels[len(methods) :]:
        axes.remove()
    figure.supylabel("share of nodes, per degree", fontsize="medium")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    return figure


def error(study: Study) -> Figure:
    """The RMSE of the corrected mean degree against the budget, and the time that it takes."""
    figure = _figure(study, f"error by {'requests' if _by_requests(study) else 'budget'}", 7, 4.2)
    axes = figure.subplots()
    for place, (method, rows) in enumerate(_by_method(study).items()):
        # An exact result has no place on a log axis.
        errors = [100 * row.rmse if row.rmse > _SMALLEST_ERROR else np.nan for row in rows]
        axes.plot([row.limit for row in rows], errors, label=method, **method_style(place))
    if any(row.rmse > _SMALLEST_ERROR for row in study.summary):
        axes.set(xscale="log", yscale="log")
        plain_log_labels(axes, "xy")
    else:
        axes.text(0.5, 0.5, "Every run was exact.", ha="center", transform=axes.transAxes)
    if _by_requests(study):
        _mark_requests(axes, study)
    axes.set(xlabel=_budget_label(study), ylabel="RMSE of mean degree, % of the truth")
    axes.grid(color="0.92")
    figure.legend(loc="outside right center", frameon=False)
    return figure


def save(figure: Figure, file: BinaryIO) -> None:
    with warnings.catch_warnings():
        # A file name in another script only costs the title some letters.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(file, format="png", dpi=110)


def draw_theory(axes: Axes, degrees: IntArray, widest: float) -> None:
    """What a random graph with these degrees would show, for f from 0 to `widest`."""
    counts = dict(zip(*np.unique(degrees, return_counts=True), strict=True))
    fractions = widest * np.linspace(0, 1, 120) ** 3
    curve = [expected_mean_degree(counts, fraction=fraction) for fraction in fractions]
    axes.plot(fractions, curve, label="theory: traversals", **THEORY_STYLE)
    axes.plot([0, widest], [curve[0]] * 2, label="theory: RW", **_WALK_STYLE)
    axes.plot([0, widest], [degrees.mean()] * 2, label="truth", **TRUTH_STYLE)


def method_style(place: int) -> dict[str, Any]:
    return {
        "color": colormaps["tab10"](place % 10),
        "marker": _MARKERS[place % len(_MARKERS)],
        "markersize": 5,
        "markerfacecolor": "none",
        "linewidth": 1,
    }


def plain_log_labels(axes: Axes, which: str) -> None:
    """Write 200 rather than 2 times a power of ten."""
    for name in which:
        axis = axes.xaxis if name == "x" else axes.yaxis
        low, high = axis.get_view_interval()
        steps = (1, 2, 5) if high / low < 50 else (1, 3) if high / low < 1000 else (1,)
        axis.set_major_locator(LogLocator(subs=steps) if high / low > 5 else MaxNLocator(5))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
        axis.set_minor_formatter(NullFormatter())


def _figure(study: Study, subject: str, width: float, height: float) -> Figure:
    figure = Figure(figsize=(width, height), layout="constrained")
    name, runs = printable(study.graph.name, limit=40), study.summary[0].runs
    figure.suptitle(f"{name}: {subject}, over {runs:,} runs", parse_math=False)
    return figure


def _by_requests(study: Study) -> bool:
    return study.summary[0].max_requests is not None


def _budget_label(study: Study) -> str:
    return "requests" if _by_requests(study) else "budget, in nodes"


def _mark_requests(axes: Axes, study: Study) -> None:
    limits, first = sorted({row.limit for row in study.summary}), study.summary[0]
    labels = [f"{limit:,}" for limit in limits]
    if first.seconds:
        times = (duration(limit * first.seconds / first.requests) for limit in limits)
        labels = [f"{label}\n{time}" for label, time in zip(labels, times, strict=True)]
    if len(limits) <= _MOST_TICKS:
        axes.set_xticks(limits, labels)
        axes.set_xticks([], minor=True)


def _spreads(tables: list[pa.Table]) -> FloatArray:
    """The lower and the upper ends of what holds 80% of each table's estimates."""
    return np.transpose([np.quantile(it["estimate"].drop_null(), [0.1, 0.9]) for it in tables])


def _by_method(study: Study) -> dict[str, list[MethodSummary]]:
    methods: dict[str, list[MethodSummary]] = {}
    for row in study.summary:
        methods.setdefault(row.method, []).append(row)
    return methods


def binned(degrees: IntArray, shares: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The share per degree in bins that widen, since single high degrees are too rare to read."""
    edges = np.unique(np.geomspace(degrees[0], degrees[-1] + 1, _DEGREE_BINS).round())
    density = np.histogram(degrees, edges, weights=shares)[0] / np.diff(edges)
    middles = np.sqrt(edges[:-1] * (edges[1:] - 1))
    return middles[density > 0], density[density > 0]
