"""A simulated crawl whose tickets are nodes, each answered with its whole list."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from crawler.graphs.graph import Graph
from crawler.simulation.api import ApiModel
from crawler.simulation.driving import SimulatedCrawl
from crawler.simulation.tables import fetch_table, node_table, row_codes
from estimation.api.sample import Sample
from estimation.base.arrays import BoolArray, IntArray
from estimation.ledgers.nodes import Ledger
from estimation.model.links import Links
from estimation.model.manifest import Manifest
from estimation.model.sample import split_by_walker
from estimation.model.settings import Settings

_ROWS_PER_BATCH = 20_000


class NodeCrawl(SimulatedCrawl):
    def __init__(self, model: ApiModel, settings: Settings) -> None:
        self._model, self._settings, graph = model, settings, model.graph
        self.ledger: Ledger[int] = Ledger(settings.budget)
        # Slices of a memoryview are cheap to make, and give plain ints.
        self._targets, self._begins = graph.targets.data, graph.offsets.data
        self._ends = self._begins[1:]
        if model.unavailable.any():
            self._ends = np.where(model.unavailable, 0, graph.offsets[1:]).data
        self._costs = model.costs(np.arange(graph.num_nodes)).data if model.has_profiles else None

    def progress(self) -> tuple[int, int]:
        return len(self.ledger.nodes), len(self.ledger.steps)

    def walk_start(self) -> int | None:
        return self.ledger.calibration_start if self._settings.calibrate else 0

    def answer_due(self, most_requests: int, most_tickets: int) -> None:
        ledger, targets, begins, ends = self.ledger, self._targets, self._begins, self._ends
        due = ledger.nodes[self.answered : min(most_tickets, most_requests)]
        if self._costs is None:
            self.requests += len(due)
        else:
            for count, node in enumerate(due):
                if self.requests + self._costs[node] > most_requests:
                    del due[count:]
                    break
                self.requests += self._costs[node]
        ledger.lists += [targets[begins[node] : ends[node]] for node in due]
        self.answered += len(due)

    def to_sample(self, manifest: Manifest) -> Sample:
        model, ledger = self._model, self.ledger
        size = len(ledger.lists)
        indices = np.fromiter(ledger.nodes, np.int64, size)
        walks: tuple[IntArray, ...] = ()
        if ledger.steps:
            walkers = manifest.settings.walkers
            rows, owners = np.divmod(np.frombuffer(ledger.steps, np.int64), walkers)
            walks = split_by_walker(rows, owners, walkers)
        nodes = node_table(
            model,
            indices,
            hidden=model.hidden[indices],
            too_large=model.too_large[indices],
            lengths=model.lengths,
            degrees=model.graph.degrees[indices],
            parents=np.fromiter(ledger.parents, np.int64, size),
            depths=np.fromiter(ledger.depths, np.int64, size),
            traversed=ledger.calibration_start or size,
        )
        return Sample(
            manifest=manifest,
            nodes=nodes,
            walks=walks,
            neighbor_lists=_GraphLists(model.graph, indices, model.unavailable[indices]),
            fetches=fetch_table(model, indices) if model.has_profiles else None,
        )


@dataclass(frozen=True, eq=False)
class _GraphLists:
    """A sample's neighbour lists, read straight from the graph that it was drawn from."""

    graph: Graph
    indices: IntArray
    unavailable: BoolArray

    def batches(self) -> Iterator[pa.Array]:
        for first in range(0, len(self.indices), _ROWS_PER_BATCH):
            rows = slice(first, first + _ROWS_PER_BATCH)
            offsets, targets = self._rows(rows)
            yield pa.ListArray.from_arrays(
                pa.array(offsets, pa.int32()),
                self.graph.ids.take(targets),
                mask=pa.array(self.unavailable[rows]),
            )

    def links(self, rows: int) -> Links:
        codes = row_codes(self.graph, self.indices)
        offsets, targets = self._rows(slice(rows))
        return Links(offsets, codes[targets], len(self.indices) + self.graph.num_nodes)

    def _rows(self, rows: slice) -> tuple[IntArray, IntArray]:
        indices, shown = self.indices[rows], ~self.unavailable[rows]
        lengths = self.graph.degrees[indices] * shown
        return np.concatenate([[0], np.cumsum(lengths)]), self.graph.rows(indices[shown])[1]
