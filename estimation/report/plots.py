"""Figures for a notebook or a paper: the report's charts, and estimates with their intervals."""

import io
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import matplotlib.figure
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, MaxNLocator, PercentFormatter

from estimation.base.display import printable
from estimation.base.errors import InputError
from estimation.base.options import suggest
from estimation.model.results import (
    CategoricalAttribute,
    ComparisonData,
    Estimate,
    ResultData,
    Total,
)
from estimation.model.sample import SampleData
from estimation.report import charts, figures
from estimation.report.summary import interval_title

_Panel = tuple[str, str, Callable[[Axes], None]]
"""The name that chooses it, its title, and what draws it."""
_MOST_PANELS = 8
_MOST_ROWS = 12
_WIDE_RANGE = 8
_LABEL_LENGTH = 22


class Figure(matplotlib.figure.Figure):
    """It shows in a notebook even where pyplot was never imported, and opens no window."""

    def _repr_png_(self) -> bytes:
        self.savefig(image := io.BytesIO(), format="png", dpi=100)
        return image.getvalue()


def plot_result(result: ResultData, what: str | None) -> Figure:
    return _figure(list(_result_panels(result)), what, _caption(result))


def plot_sample(sample: SampleData, result: ResultData) -> Figure:
    found = figures.history(result, [sample], {})
    return _figure(
        [("", one.title, one.draw) for one in found], None, f"Verdict: {result.verdict}."
    )


def plot_comparison(comparison: ComparisonData, what: str | None) -> Figure:
    title = "second minus first"
    gaps = {"mean": comparison.mean_degree}
    panels: list[_Panel] = [("degree", "degree", partial(_dots, gaps, title, zero=True))]
    for name, gap in comparison.attributes.items():
        is_share, values = isinstance(gap, dict), gap if isinstance(gap, dict) else {"mean": gap}
        if values:
            panels.append((name, name, partial(_dots, values, title, zero=True, shares=is_share)))
    lines = max(
        (len(it) for it in comparison.attributes.values() if isinstance(it, dict)), default=1
    )
    return _figure(panels, what, _caption(comparison), height=1.4 + 0.16 * min(lines, _MOST_ROWS))


def _caption(result: ResultData | ComparisonData) -> str:
    return (
        f"Verdict: {result.verdict}. Bars are {interval_title(result)}s. In a plot of values, a "
        "hollow dot is not reliable."
    )


def _result_panels(result: ResultData) -> Iterator[_Panel]:
    for chart in figures.distribution(result):
        yield "degree", chart.title, chart.draw
    if result.groups:
        means = {value: group.mean_degree for value, group in result.groups.items()}
        yield "groups", f"Mean degree by {result.by}", partial(_dots, means, "mean degree")
    for name, attribute in result.attributes.items():
        if isinstance(attribute, CategoricalAttribute):
            yield name, name, partial(_dots, attribute.shares, "share of nodes", shares=True)
        else:
            quantiles = {f"{float(at):.0%} quantile": it for at, it in attribute.quantiles.items()}
            yield name, name, partial(_dots, {"mean": attribute, **quantiles}, name)
    if (
        likes := {"degree": result.assortativity, **result.homophily}
        if result.assortativity
        else {}
    ):
        draw = partial(_dots, likes, "0 by chance, 1 if links join only like with like", zero=True)
        yield "links", "Assortativity and homophily", draw
    for name, matrix in result.mixing.items():
        yield name, f"Mixing by {name}", partial(_matrix, matrix)


def _figure(panels: Sequence[_Panel], what: str | None, caption: str, height: float = 0) -> Figure:
    chosen = [panel for panel in panels if what is None or panel[0] == what][:_MOST_PANELS]
    if not chosen:
        hint = suggest(str(what), {name for name, *_ in panels})
        raise InputError(
            f"There is no plot of {what!r}. {hint}" if what else "There is too little to plot."
        )
    columns, (width, tallest) = min(len(chosen), 2), charts.NARROW
    height = height or tallest
    rows = -(-len(chosen) // columns)
    with charts.styled():
        figure = Figure(figsize=(width * columns, height * rows + 0.3), layout="constrained")
        for place, (_, title, draw) in enumerate(chosen, 1):
            draw(axes := figure.add_subplot(rows, columns, place))
            charts.add_legend(axes)
            axes.set_title(
                printable(title, limit=45),
                loc="left",
                pad=24,
                weight="bold",
                size=11,
                parse_math=False,
            )
        figure.supxlabel(caption, size=8, color=charts.INK, wrap=True)
    return figure


def _dots(
    values: Mapping[str, Any], across: str, axes: Axes, *, shares: bool = False, zero: bool = False
) -> None:
    """A line for each estimate, with its interval and its raw value."""
    shown: list[Estimate | Total] = list(values.values())[:_MOST_ROWS]
    if zero:
        axes.axvline(0, color=charts.INK, lw=1)
    for place, value in enumerate(shown):
        hide, fill = "_" * bool(place), charts.CORRECTED if value.verdict == "reliable" else "white"
        if value.low is not None and value.high is not None:
            axes.plot([value.low, value.high], [place, place], color=charts.CORRECTED, lw=1.6)
        if isinstance(value, Estimate):
            axes.plot(value.raw, place, "x", color=charts.RAW, ms=6, label=f"{hide}raw")
        label = f"{hide}corrected" if isinstance(value, Estimate) else None
        axes.plot(value.estimate, place, "o", color=charts.CORRECTED, mfc=fill, label=label)
    axes.set_yticks(range(len(shown)), _labels(values), parse_math=False)
    axes.set_ylim(len(shown) - 0.5, -0.5)
    if len(values) > len(shown):
        across += f" (the first {len(shown)} of {len(values)})"
    axes.set_xlabel(printable(across, limit=70), parse_math=False)
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    low, high = axes.dataLim.intervalx
    if not (shares or zero) and 0 < _WIDE_RANGE * low < high:
        axes.set_xscale("log")
        axes.set_xlim(low / 1.3, high * 1.3)
        charts.label_log(axes.xaxis, EngFormatter(sep=""))
    elif shares:
        axes.xaxis.set_major_formatter(PercentFormatter(1))
        axes.set_xlim(left=None if zero else 0)


def _matrix(matrix: Mapping[str, Mapping[str, Estimate]], axes: Axes) -> None:
    shares = np.array([[row[other].estimate for other in matrix] for row in matrix.values()])
    axes.imshow(shares, cmap="Blues", vmin=0, aspect="auto")
    size = 7 if len(matrix) > 6 else 10
    for (row, column), share in np.ndenumerate(shares):
        color = "white" if share > 0.6 * shares.max() else "black"
        axes.text(
            column, row, f"{100 * share:.1f}", ha="center", va="center", size=size, color=color
        )
    places, labels = range(len(matrix)), _labels(matrix)
    slant: dict[str, Any] = {"rotation": 40, "ha": "right"} if len("".join(labels)) > 35 else {}
    axes.set_xticks(places, labels, parse_math=False, **slant)
    axes.set_yticks(places, labels, parse_math=False)
    axes.set_xlabel("% of link ends")
    axes.grid(visible=False)


def _labels(values: Mapping[str, Any]) -> list[str]:
    return [printable(label, limit=_LABEL_LENGTH) for label in list(values)[:_MOST_ROWS]]
