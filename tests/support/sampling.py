"""Look into samples, and drive the sampling rules as a fleet does."""

from random import Random

import numpy as np

from estimation.designs import DESIGNS
from estimation.designs.settings import make_settings
from estimation.ledgers.nodes import Ledger
from estimation.model.offers import Offers


def order(sample):
    return sample.nodes["node"].to_pylist()


def paths(sample):
    """The ids that each walker stood on."""
    ids = np.array(order(sample))
    return [ids[rows].tolist() for rows in sample.walks]


def lists_of(graph):
    ids = graph.ids.to_pylist()
    rows = np.split(graph.targets, graph.offsets[1:-1])
    return {node: [ids[target] for target in row] for node, row in zip(ids, rows, strict=True)}


def drive(lists, *, pace=0, **options):
    """Run the rules on text ids, giving a random few answers at a time. Returns what they left."""
    settings = make_settings(**options)
    ledger = Ledger(settings.budget)
    rules = DESIGNS[settings.method].rules(ledger, settings, Offers(), list(settings.start))
    delays = Random(pace)
    try:
        while True:
            next(rules)
            due = ledger.nodes[len(ledger.lists) :][: delays.choice([0, 1, 1, 3, 1000])]
            ledger.lists += [lists.get(node, ()) for node in due]
    except StopIteration as ended:
        return ledger, ended.value
