"""The skim walk's own code, with every random choice enumerated, gives the weights of theory."""

import numpy as np
import pyarrow as pa
import pytest

from crawler.graphs.graph import Graph
from crawler.simulation.api import ApiModel, make_api
from crawler.simulation.calls import CallCrawl
from estimation.designs.skim.walker import JUMP, Walkers
from estimation.designs.skim.weights import step_shares
from estimation.ledgers.calls import STEP_FIELDS
from estimation.model.call_log import MOVED, NONE
from estimation.model.manifest import Manifest, Source
from estimation.model.settings import Settings

# 0 and 1 follow each other, 5 is a leaf, 6 hides, 7 is a hub, 8 links to it alone, 9 has no link.
LINKS = [(0, 1), (1, 0), (1, 2), (2, 0), (0, 3), (3, 2), (3, 4), (4, 1), (5, 4), (2, 6), (6, 3)]
LINKS += [(node, 7) for node in (0, 1, 2, 3, 4, 6, 8)]
HIDDEN, HUB, IDS = 6, 7, 40


class Choices:
    """Stands for `uniform`, and tries every outcome of each use of it in turn."""

    def __init__(self, never_drawn):
        self.never_drawn = never_drawn

    def each(self, run):
        waiting = [[]]
        while waiting:
            self.script, self._used, self._chance, self._waiting = waiting.pop(), 0, 1.0, waiting
            outcome = run()
            yield self._chance, outcome

    def _choose(self, chances):
        if self._scale == IDS:
            # Drawing again after a miss comes to the same as drawing among the hits.
            chances = np.arange(10) != self.never_drawn
            chances = chances / chances.sum()
        possible = np.flatnonzero(chances).tolist()
        if self._used == len(self.script):
            self._waiting += [[*self.script, other] for other in possible[1:]]
            self.script.append(possible[0])
        self._used += 1
        self._chance *= chances[chosen := self.script[self._used - 1]]
        return chosen

    def __call__(self):
        return self

    def __mul__(self, scale):
        self._scale = scale
        return self

    def __int__(self):
        is_a_seed = self._scale == 2**31
        return 0 if is_a_seed else self._choose([1 / self._scale] * self._scale)

    def __lt__(self, limit):
        return bool(self._choose([1 - limit / self._scale, limit / self._scale]))


def expected_weights(api, directed, jump_weight):
    graph = Graph.from_edges(pa.array(map(str, range(10))), *np.array(LINKS).T, directed=directed)
    model = ApiModel(graph, make_api(api), np.arange(10) == HIDDEN)
    settings = Settings(method="skim", walkers=1)
    crawl, choices = CallCrawl(model, settings), Choices(None if api.get("profiles") else HIDDEN)
    ledger, walkers = crawl.ledger, Walkers(crawl.ledger, model.offers, choices)
    ledger.jump_weight, walkers.ground.checks_all = jump_weight, True
    ledger.trusts_counts = True  # The margin stays as it is set here.
    walkers.reader.margin.percent = 50 if "undercount" in api else 0

    def run(program, steps=None):
        while steps is None or len(ledger.path) <= steps:
            walkers.reader.send_batches(1)
            crawl.answer_due(2**62, 2**62)
            walkers.reader.awaited = ledger.answered - 1
            try:
                next(program)
            except StopIteration as ended:
                return ended.value
        return None

    def step(here, move):
        """The number of the step that this move gives, and the state after it."""
        moves, first = [], len(ledger.path)

        def choose(*arguments):
            moves.append((yield from Walkers.choose(walkers, *arguments)) if moves else move)
            if len(ledger.path) > first + 1:
                raise StopAsyncIteration
            return moves[-1]

        walkers.choose = choose
        program = walkers.walk(0, here)
        run(program, first + 1)
        if (
            ledger.steps[STEP_FIELDS.index("outcome") - len(STEP_FIELDS)] != MOVED
        ):  # It stayed, and has yet to draw again.
            with pytest.raises(StopAsyncIteration):
                run(program)
        return first + 1, ledger.path[first + 1], moves[-1]

    def key(here, move):
        role, number, (node, source, *_) = move
        return here, role, node if role == JUMP else (number, source == NONE)

    # What a walk learns once is learnt first, so that a state's choices are the same each time.
    for node in range(10):
        run(walkers.reader.profiles([node]))
        if (counts := walkers.reader.counts(node)) and not model.offers.is_hub(counts):
            run(walkers.ground.test(node))
            for role, count in enumerate(counts):
                for number in range(count):
                    run(walkers.reader.slot(node, role, number, count))
    _, move = next(choices.each(lambda: run(walkers.choose(0, None, None))))
    states, numbers, flows, queue = {key(0, move): 0}, [], np.zeros((600, 600)), [(0, move)]
    for place, state in enumerate(queue):
        for chance, (number, here, move) in choices.each(lambda state=state: step(*state)):  # noqa: B007
            if states.setdefault(key(here, move), len(queue)) == len(queue):
                queue.append((here, move))
            flows[place, states[key(here, move)]] += chance
        numbers.append(number)
    flows = flows[: len(queue), : len(queue)]
    assert flows.sum(axis=1) == pytest.approx(1, abs=1e-12)
    equations = np.vstack([flows.T - np.eye(len(queue)), np.ones(len(queue))])
    stationary = np.linalg.lstsq(equations, np.eye(len(queue) + 1)[-1])[0]

    sample = crawl.to_sample(Manifest(settings=settings, source=Source(name="tiny")))
    blocks = np.full(len(ledger.path), NONE)
    blocks[numbers] = np.arange(len(numbers))
    weights = np.zeros(10)
    weights[np.array(sample.nodes["node"], int)] = (
        stationary
        @ step_shares(sample, sample.call_log, blocks)
        / (sample.call_log.slots_of(sample.degrees) + jump_weight).clip(1e-9)
    )
    return weights / weights[0]


@pytest.mark.parametrize("jump_weight", [0, 2.5])
@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize(
    "api",
    [
        {"seek": True, "profiles": True},
        {"seek": True, "overcount": 0.6},
        {"profiles": True, "overcount": 0.6},
        {"batch": 2, "page_size": 3, "overcount": 0.3},
        {"profiles": True, "max_neighbors": 6, "order": "degree"},
        {"batch": 2, "page_size": 3, "max_neighbors": 6},
        {"counts": False},
        {"seek": True, "profiles": True, "undercount": 0.3},
        {"batch": 2, "page_size": 3, "undercount": 0.3},
    ],
    ids=lambda api: "-".join(api),
)
def test_every_node_of_the_population_has_the_same_expected_weight(api, directed, jump_weight):
    weights = expected_weights({"page_size": 2, "used_ids": 10 / IDS, **api}, directed, jump_weight)
    expected = np.ones(10)
    expected[HIDDEN], expected[9] = 0, bool(jump_weight)
    if "max_neighbors" in api:
        # Five of the hub's seven links lead to nodes that can be reached without it.
        expected[8] = bool(jump_weight)
        expected[HUB] = (5 + expected[8]) / (7 + jump_weight)
        if jump_weight:
            drawable = 10 if api.get("profiles") else 9  # A refused profile is drawn again.
            expected[HUB] += jump_weight * 8 / drawable / (7 + jump_weight)
    assert weights == pytest.approx(expected, abs=1e-12)
