"""Which charts a result gets, and what to say under each."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from markupsafe import Markup
from matplotlib.axes import Axes

from estimation.analysis.history import growth, traces
from estimation.model.results import ResultData
from estimation.model.sample import SampleData
from estimation.report import charts
from estimation.report.summary import interval_title

_MAX_SAMPLES_DRAWN = 30
_MAX_WALKERS_DRAWN = 16


@dataclass(frozen=True)
class Chart:
    title: str
    draw: Callable[[Axes], None]
    caption: str

    def svg(self, number: int, wide: bool) -> Markup:
        return charts.as_svg(self.draw, f"chart{number}-", wide)


def figures(
    result: ResultData, samples: Sequence[SampleData], options: Mapping[str, Any]
) -> Iterator[Chart]:
    """Every chart for which there are data."""
    yield from distribution(result)
    yield from history(result, samples, options)


def history(
    result: ResultData, samples: Sequence[SampleData], options: Mapping[str, Any]
) -> Iterator[Chart]:
    """The charts of how the crawl went, which need the samples themselves."""
    yield from _growth(result, samples, options)
    yield from _walkers(result, samples)


def distribution(result: ResultData) -> Iterator[Chart]:
    shares = result.degree_distribution
    if not any(share.degree > 0 for share in shares):
        return
    caption = "Both axes are logarithmic."
    if any(share.low != share.high for share in shares):
        caption += f" Pale bars are {interval_title(result)}s."
    if shares[0].degree == 0:
        caption += " Nodes of degree 0 have no place on them."
    yield Chart("Degree distribution", partial(charts.degree_shares, result), caption)
    yield Chart(
        "Tail of the degree distribution",
        partial(charts.degree_tail, result),
        "Where raw lies above corrected, the crawl favoured hubs."
        if result._estimator.reweights
        else "This sample needs no reweighting, so raw and corrected coincide.",
    )


def _growth(
    result: ResultData, samples: Sequence[SampleData], options: Mapping[str, Any]
) -> Iterator[Chart]:
    chosen = dict(options)
    if len(samples) > 1:
        # A size that one of the samples recorded holds for them all.
        chosen["graph_size"] = result.stated_graph_size
    histories = [growth(sample, **chosen) for sample in samples[:_MAX_SAMPLES_DRAWN]]
    histories = [points for points in histories if len(points) > 1]
    if not histories:
        return
    caption = "A corrected line that still drifts has not settled. A flat one can still be wrong."
    if any(p.mean_degree.low != p.mean_degree.high for points in histories for p in points):
        caption += f" The band is the {interval_title(result)}."
    if result.subpopulation:
        caption += " This is the mean degree of all nodes, whether or not they meet the condition."
    if len(histories) > 1:
        caption += f" Each of {len(histories)} samples is drawn by itself."
    calibrated = len(samples) == 1 and result.estimator == "calibrated"
    chart = partial(charts.growth, histories, samples[0].traversed if calibrated else None)
    yield Chart("The estimate as the crawl grew", chart, caption)


def _walkers(result: ResultData, samples: Sequence[SampleData]) -> Iterator[Chart]:
    found = [trace for sample in samples for trace in traces(sample) if len(trace.steps) > 1]
    if not found:
        return
    drawn = found[:_MAX_WALKERS_DRAWN]
    cut = f" The first {len(drawn)} of {len(found):,} are drawn." if len(found) > len(drawn) else ""
    caption = "Each line is one walker's corrected estimate so far. They should come together."
    if len(found) == 1:
        caption = "The walker's corrected estimate so far. It should level off."
    yield Chart("The walkers' estimates", partial(charts.walkers, drawn), caption + cut)
    yield Chart(
        "The walkers' traces",
        partial(charts.walker_degrees, drawn),
        "The degree at evenly spaced steps, on a log scale. Lanes should look alike. A flat or "
        f"evenly striped stretch is a walker that was trapped.{cut}",
    )
