"""What a live crawl would make of batches that omit nodes which exist."""

from collections.abc import Sequence

from crawler.omissions import Omissions
from crawler.simulation.api import ApiModel


class LossyBatches:
    def __init__(self, model: ApiModel, budget: int) -> None:
        self._model = model
        self.omissions: Omissions[int] = Omissions(model.api.batch, budget)

    def read(self, nodes: Sequence[int], sent: int) -> tuple[set[int], int]:
        """The nodes that are taken for missing, and the requests that all of them take."""
        model, left, lost, requests = self._model, list(nodes), set[int](), 0
        while min(len(left), size := self.omissions.size) > 1:
            asked, left = left[:size], left[size:]
            found = set(model.answered([it for it in asked if it < model.graph.num_nodes]))
            lost |= set(asked) - found
            requests += 1
            for node in self.omissions.to_check(asked, found, {}, sent + requests):
                exists = node < model.graph.num_nodes and not model.hidden[node]
                self.omissions.note(node, exists=exists)
                lost -= {node} if exists else set()
                requests += 1
        return lost, requests + len(left)
