"""What each method sets out to estimate, and so what it is judged against."""

from dataclasses import dataclass, replace

import numpy as np

from crawler.graphs.graph import Graph
from crawler.simulation.api import ApiModel, make_api
from crawler.study.plan import Plan, sampler_of
from estimation.base.arrays import IntArray
from estimation.designs import DESIGNS


@dataclass(frozen=True, eq=False)
class Truth:
    graph: Graph
    """The population, which is also what the method crawls."""
    degrees: IntArray
    meaning: str
    """What a degree counts, and over which nodes."""
    jumps: bool = False

    @property
    def mean(self) -> float:
        return float(self.degrees.mean())


def truths_of(whole: Graph, component: Graph, plan: Plan) -> dict[str, Truth]:
    """The truth for each method. One that takes degrees from profiles may also jump to any node."""
    nodes = f"the {component.num_nodes:,} connected nodes"
    plain = Truth(component, component.degrees, f"distinct neighbours, over {nodes}")
    truths = dict.fromkeys(plan.methods, plain)
    declaring = [it for it in truths if DESIGNS[sampler_of(it)].degree == "declared"]
    if not declaring or plan.api is None:
        return truths
    api = make_api(plan.api)
    jumps = bool(api.random or api.used_ids)
    graph = whole if jumps else component
    if graph.num_nodes > component.num_nodes:
        nodes = f"all {graph.num_nodes:,} nodes, which its jumps reach"
    degrees, counted = graph.degrees, "distinct neighbours"
    if api.counts is not False and (graph.directions is not None or api.overcount):
        model = ApiModel(graph, replace(api, order="id"), np.zeros(graph.num_nodes, np.bool_))
        degrees = np.sum(model.counts, axis=0)
        counted = "links" if graph.directions is None else "followers plus following"
        counted += " as declared (too high)" if api.overcount else ""
    return truths | dict.fromkeys(
        declaring, Truth(graph, degrees, f"{counted}, over {nodes}", jumps)
    )
