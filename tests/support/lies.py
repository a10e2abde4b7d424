"""Samples from an API whose answers may depend on when they are asked for."""

import numpy as np
import pyarrow as pa

from estimation.api.sample import Sample
from estimation.designs import DESIGNS
from estimation.designs.settings import make_settings
from estimation.ledgers.nodes import NO_PARENT, Ledger
from estimation.model.links import TextLists
from estimation.model.manifest import Manifest, Source, describe_stop
from estimation.model.offers import Offers
from estimation.model.sample import split_by_walker


def lists_of(graph):
    return {node: sorted(graph[node]) for node in graph}


def crawl_of(answer, *, method="bfs", budget=10_000, start="0", **options):
    """The real rules, over whole numbers. `answer(order, node)` gives a list or a status."""
    settings = make_settings(method=method, budget=budget, start=start, **options)
    ledger, answers = Ledger(budget), []

    def catch_up():
        for node in ledger.nodes[len(answers) :]:
            answers.append(given := answer(len(answers), node))
            ledger.lists.append([] if isinstance(given, str) else sorted(set(given) - {node}))

    rules = DESIGNS[settings.method].rules(ledger, settings, Offers(), [int(start)])
    try:
        while True:
            next(rules)
            catch_up()
    except StopIteration as ended:
        catch_up()
        stop = describe_stop(ended.value, settings, len(answers))
    statuses = [given if isinstance(given, str) else "ok" for given in answers]
    lists = [row if s == "ok" else None for row, s in zip(ledger.lists, statuses, strict=True)]
    texts = pa.array(lists, pa.list_(pa.int64())).cast(pa.list_(pa.string()))
    ids = pa.array(ledger.nodes).cast(pa.string())
    parents = np.array(ledger.parents)
    nodes = {
        "order": np.arange(len(ids)),
        "node": ids,
        "status": statuses,
        "degree": texts.value_lengths().cast(pa.int64()),
        "parent": ids.take(pa.array(parents, mask=parents == NO_PARENT)),
        "depth": ledger.depths,
        "phase": ["sample"] * len(ids),
    }
    steps = np.divmod(np.array(ledger.steps), settings.walkers)
    return Sample(
        manifest=Manifest(settings=settings, source=Source(name="test"), stop=stop),
        nodes=pa.table(nodes),
        walks=split_by_walker(*steps, settings.walkers) if ledger.steps else (),
        neighbor_lists=TextLists(ids, lambda: [texts]),
    )
