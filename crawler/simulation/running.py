"""Run a crawl's rules on a graph in memory."""

from collections.abc import Iterable, Mapping
from random import Random
from typing import TYPE_CHECKING, Any

import msgspec
import numpy as np

from crawler.graphs.arguments import as_graph, indices_of
from crawler.graphs.graph import Graph
from crawler.options import DumpOptions
from crawler.simulation.api import ApiModel, make_api
from crawler.simulation.calls import CallCrawl
from crawler.simulation.nodes import NodeCrawl
from estimation.api.sample import Sample
from estimation.base.arrays import BoolArray
from estimation.base.errors import InputError
from estimation.base.options import settle
from estimation.base.public import public
from estimation.designs import BASELINES, DESIGNS
from estimation.designs.settings import SETTINGS, asks_calls, make_settings
from estimation.model.manifest import LinkKind, Manifest, Source
from estimation.model.settings import Settings, Start, start_ids

if TYPE_CHECKING:
    import networkx


@public(*SETTINGS, DumpOptions)
def simulate(
    graph: "Graph | networkx.Graph",
    *,
    method: str,
    budget: int | None = None,
    max_requests: int | None = None,
    precision: float | str | None = None,
    precision_of: str | None = None,
    start: Start = None,
    seed: int = 0,
    walkers: int | None = None,
    max_depth: int | None = None,
    calibrate: int | None = None,
    burn_probability: float | None = None,
    names: int | None = None,
    graph_size: int | None = None,
    hidden: Iterable[str | int] = (),
    api: Mapping[str, Any] | None = None,
) -> Sample:
    """Draw the very sample that `crawl` would draw from this graph, without a network.

    Args:
        graph: From `load_graph`, or a networkx graph.
        method: One of `crawl`'s, or a baseline that needs the whole graph: `uniform`, or `weighted`
            (by degree, without replacement).
        start: Start nodes. By default one is drawn uniformly by the seed.
        hidden: Nodes that refuse to show their neighbours.
        api: What the API offers, and so what things cost: `page_size`, `seek`, `profiles`, `batch`,
            `random`, `max_neighbors`, and the other options of `faircrawl serve` under that
            heading, or under "How the API errs".
            A whole node then costs a request for its profile and one for each page.
            Without it, a node costs one request.

    Returns:
        The sample, as `crawl` would return it.

    Raises:
        InputError: An option is out of range, or no start node has neighbours.

    Example:
        >>> faircrawl.simulate(graph, method="bfs", budget=400, calibrate=100, seed=1)
        <Sample: bfs, 500 nodes>
    """
    given = dict(locals())
    graph = as_graph(graph)
    settings = make_settings(tuple(DESIGNS), **given)
    is_hidden = np.zeros(graph.num_nodes, np.bool_)
    is_hidden[indices_of(graph, start_ids(hidden), "hidden")] = True
    model = ApiModel(graph, None if api is None else make_api(api), is_hidden)
    if model.api.growth and not (asks_calls(settings) and model.offers.lists):
        raise InputError(
            "simulate models growth only for a method that reads single pages. For others, crawl "
            "`faircrawl serve --growth`."
        )
    if not settings.start and settings.method not in BASELINES:
        drawn = draw_start(graph, settings.seed, model.unavailable)
        settings = msgspec.structs.replace(settings, start=(drawn,))
    links: LinkKind = "undirected" if graph.directions is None else "union"
    manifest = Manifest(
        settings=settings,
        trusts_counts=False,
        source=Source(name=graph.name, links=links),
        graph_size=settle(DumpOptions, given | {"out": ""}).graph_size,
    )
    crawl = (CallCrawl if asks_calls(settings) else NodeCrawl)(model, settings)
    starts = (_baseline if settings.method in BASELINES else _start_indices)(model, settings)
    return crawl.run(manifest, model.offers, starts)


def draw_start(graph: Graph, seed: int, is_hidden: BoolArray | None = None) -> str:
    """One node drawn uniformly among those that a crawl can leave."""
    usable = graph.degrees > 0
    candidates = np.flatnonzero(usable if is_hidden is None else usable & ~is_hidden)
    if not len(candidates):
        raise InputError(
            f"{graph.name} has no visible node with a link, so nothing can be crawled."
        )
    # A stream of its own, so that naming the drawn node as the start gives the same sample.
    place = int(Random(f"start {seed}").random() * len(candidates))
    return str(graph.ids[candidates[place]].as_py())


def _start_indices(model: ApiModel, settings: Settings) -> list[int]:
    starts = indices_of(model.graph, settings.start, "start")
    if starts and not (model.graph.degrees[starts] * ~model.unavailable[starts]).any():
        raise InputError(
            f"The start node {settings.start[0]!r} is isolated or hidden, or has too many "
            "neighbours, so a crawl cannot leave it. Choose another start."
        )
    return starts


def _baseline(model: ApiModel, settings: Settings) -> list[int]:
    """The nodes that a baseline draws, one by one at its rates and without replacement."""
    if settings.start:
        raise InputError(f"{settings.method} sampling has no start node. Leave it out.")
    rates = DESIGNS[settings.method].stationary(model.graph.degrees)
    candidates = np.flatnonzero(rates)
    # Ordering by exponential clocks gives the same order as drawing.
    clocks = np.random.default_rng(settings.seed).exponential(1 / rates[candidates])
    return list(candidates[np.argsort(clocks)[: settings.budget]].tolist())
