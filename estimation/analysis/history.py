"""How an estimate developed: as the crawl grew, and along each walk."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import msgspec
import numpy as np
import pyarrow as pa

from estimation.analysis.options import make_options
from estimation.base.errors import InputError
from estimation.designs import DESIGNS
from estimation.findings import Findings
from estimation.model.call_log import CallLog
from estimation.model.links import Links
from estimation.model.rows import Estimated
from estimation.model.sample import SampleData, with_steps

_LARGE_SAMPLE = 200_000


@dataclass(frozen=True)
class GrowthPoint:
    nodes: int
    """Nodes asked for so far."""
    mean_degree: Estimated


@dataclass(frozen=True)
class Trace:
    """One walker at evenly spaced steps."""

    steps: list[int]
    degrees: list[int]
    running_mean_degree: list[float]
    """Its own corrected estimate over all steps up to each of these."""


def growth(sample: SampleData, *, points: int = 24, **given: Any) -> list[GrowthPoint]:
    """The mean degree as `estimate` would have given it at stages of the crawl, and at its end."""
    if not sample.ordered:
        return []
    options = make_options([sample], **given)
    if len(sample) > _LARGE_SAMPLE:
        points = min(points, 8)
    stages = set(np.linspace(0, len(sample), points + 1).round().astype(int).tolist())
    found = []
    for rows in sorted((stages | {sample.traversed}) - {0}):
        early = _first_rows(sample, rows)
        try:
            fit = DESIGNS[sample.method].fit(early, options, Findings())
        except InputError:
            continue  # Too early for any estimate.
        nodes = replace(fit, level=options.level).nodes
        found.append(GrowthPoint(rows, nodes.mean(fit.degrees.astype(float))))
    return found


def traces(sample: SampleData, *, points: int = 300) -> list[Trace]:
    """One trace for each walker that took a step."""
    found, jumps = [], sample.call_log.jump_weight if sample.call_log else 0
    for walk in filter(len, sample.walks if sample.ordered else ()):
        degrees = np.maximum(sample.degrees[walk], 1)
        weights = 1 / (DESIGNS[sample.method].stationary(degrees) + jumps)
        steps = np.unique(np.linspace(0, len(walk) - 1, points).round().astype(int))
        means = np.cumsum(weights * degrees)[steps] / np.cumsum(weights)[steps]
        found.append(Trace(steps.tolist(), degrees[steps].tolist(), means.tolist()))
    return found


def _first_rows(sample: SampleData, rows: int) -> SampleData:
    """The sample as it was when this many nodes had been asked for."""
    if rows == len(sample):
        return sample
    if sample.call_log:
        return _first_calls(sample, sample.call_log, rows)
    walked = DESIGNS[sample.method].has_walkers or rows > sample.traversed
    walks = [walk[: np.argmax(np.append(walk, rows) >= rows)] for walk in sample.walks if walked]
    links = sample.links
    return replace(
        sample,
        manifest=msgspec.structs.replace(sample.manifest, stop=None),
        nodes=sample.nodes.slice(0, rows),
        fetches=None if sample.fetches is None else sample.fetches.slice(0, rows),
        walks=tuple(walks),
        neighbor_lists=None if links is None else _CodedLists(links),
    )


def _first_calls(sample: SampleData, log: CallLog, rows: int) -> SampleData:
    """The sample with the steps before a reply named more than this many of its rows."""
    later = (log.entries.targets >= rows) & (log.entries.targets < len(sample))
    calls = np.searchsorted(log.entries.offsets, np.argmax(np.append(later, True)), "right") - 1
    by_walker = np.split(log.sources, np.cumsum(list(map(len, sample.walks)))[:-1])
    kept = [np.maximum.accumulate(sources) < calls for sources in by_walker]
    return with_steps(sample, np.concatenate(kept))


@dataclass(frozen=True, eq=False)
class _CodedLists:
    """Lists that are already integers. Rows past a prefix count as nodes that were only named."""

    whole: Links

    def batches(self) -> Iterator[pa.Array]:
        return iter(())

    def links(self, rows: int) -> Links:
        offsets = self.whole.offsets[: rows + 1]
        return Links(offsets, self.whole.targets[: offsets[-1]], self.whole.bound)
