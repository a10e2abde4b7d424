"""The ways in which a modelled API errs. They belong to the graph, and so to no crawl's seed."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from crawler.graphs.graph import Graph
from estimation.base.arrays import BoolArray, FloatArray, IntArray, ranges
from estimation.base.errors import InputError
from estimation.base.options import Option, suggest

Lists = tuple[IntArray, IntArray]
"""Offsets and targets."""
REMOTE = -1
"""In place of an entry's node."""


@dataclass(frozen=True, kw_only=True)
class Lies:
    """Further keys of `simulate`'s `api`, and flags of `serve`."""

    HEADING = "How the API errs"

    undercount: Annotated[
        float, Option("SHARE", "Declared counts are this much too low.", 0, 0.9, "0.025")
    ] = 0.0
    uncounted: Annotated[
        float, Option("SHARE", "Or each link is left out of a count with this chance.", 0, 0.9)
    ] = 0.0
    count_digits: Annotated[
        int | None, Option("N", "Counts are rounded down to this many digits.", 1, 9)
    ] = None
    unlisted: Annotated[
        float, Option("SHARE", "Each list lacks this share of its entries, at its end.", 0, 0.9)
    ] = 0.0
    list_depth: Annotated[int | None, Option("N", "Lists stop here, unsaid.", low=1)] = None
    remote: Annotated[
        float, Option("SHARE", "Entries that name nodes outside the population.", 0, 0.9, "0.4")
    ] = 0.0
    batch_cut: Annotated[int | None, Option("N", "A batch answers only its first N.", low=0)] = None
    batch_omits: Annotated[
        float, Option("SHARE", "A batch omits this share of the nodes: the largest.", 0, 1, "0.01")
    ] = 0.0
    frame_covers: Annotated[
        float,
        Option("SHARE", "Draws, or the range of numbers, cover this share of nodes.", 0.01, 1),
    ] = 1.0
    draws_favor: Annotated[
        str | None,
        Option("NAME[=VALUE]", "Draws favour a value, or the upper half of a number or of degree."),
    ] = None
    favor_factor: Annotated[float, Option("X", "How many times as often.", 0.01, 100)] = 2.0
    growth: Annotated[
        float, Option("SHARE", "Links that appear only during the crawl.", 0, 0.9, "0.01")
    ] = 0.0
    growth_requests: Annotated[int, Option("N", "Over so many requests.", low=1)] = 3_000

    @property
    def alter_lists(self) -> bool:
        return bool(self.unlisted or self.list_depth or self.remote or self.growth)


def with_remote(lists: Lists, share: float) -> Lists:
    """The lists with entries of `REMOTE` among the others, which keep their order."""
    (offsets, targets), rng = lists, np.random.default_rng(1)
    before = rng.geometric(1 - share, len(targets))
    ends = np.append(0, np.cumsum(before))
    mixed = np.full(ends[-1], REMOTE, targets.dtype)
    mixed[ends[1:] - 1] = targets
    return ends[offsets], mixed


def cut_short(lists: Lists, lies: Lies) -> Lists:
    offsets, targets = lists
    lengths = np.diff(offsets)
    kept = np.minimum(np.round(lengths * (1 - lies.unlisted)), lies.list_depth or np.inf)
    kept = kept.astype(np.int64).clip(lengths > 0)
    return np.append(0, np.cumsum(kept)), targets[ranges(offsets[:-1], kept)]


def with_births(lists: Lists, lies: Lies) -> tuple[Lists, FloatArray]:
    """The lists with their new links last, and the request at which each entry appears."""
    offsets, targets = lists
    owners = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
    # A number from 0 to 1 on which both ends of a link agree.
    marks = np.random.default_rng(2).random(len(offsets))
    chance = (marks[owners] * marks[targets] * 2**20) % 1
    births = np.where(chance < lies.growth, chance / lies.growth * lies.growth_requests, -1)
    order = np.lexsort((births, owners))
    return (offsets, targets[order]), births[order]


def miscounted(counts: IntArray, lies: Lies) -> IntArray:
    if lies.undercount:
        counts = np.round(counts * (1 - lies.undercount)).astype(np.int64)
    if lies.uncounted:
        counts = np.random.default_rng(3).binomial(counts, 1 - lies.uncounted)
    if lies.count_digits:
        digits = np.floor(np.log10(counts.clip(1)) + 1e-12).astype(np.int64) + 1
        counts = counts - counts % 10 ** (digits - lies.count_digits).clip(0)
    return counts


def omitted_nodes(graph: Graph, share: float) -> BoolArray:
    omitted = np.zeros(graph.num_nodes, np.bool_)
    omitted[np.argsort(-graph.degrees, kind="stable")[: round(share * graph.num_nodes)]] = True
    return omitted


def draw_rates(graph: Graph, lies: Lies) -> FloatArray:
    """How often a draw gives each node, up to a factor."""
    rates = (np.arange(graph.num_nodes) < lies.frame_covers * graph.num_nodes).astype(np.float64)
    if lies.draws_favor is None:
        return rates
    name, has_value, value = lies.draws_favor.partition("=")
    columns = {"degree": pa.array(graph.degrees), **graph.attributes}
    if name not in columns:
        raise InputError(
            f"draws_favor names {name!r}, which is no attribute. {suggest(name, columns)}"
        )
    column = columns[name]
    if has_value:
        is_favored = pc.equal(column.cast(pa.string()), value)
    elif pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
        is_favored = pc.greater(column, pc.approximate_median(column))
    else:
        raise InputError(f"{name!r} is no number, so say which value draws favour: {name}=VALUE.")
    if not pc.any(is_favored).as_py():
        raise InputError(f"No node fits draws_favor = {lies.draws_favor!r}. Check its value.")
    return rates * np.where(is_favored.fill_null(False), lies.favor_factor, 1)
