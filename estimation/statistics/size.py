"""The number of nodes, within the bounds that the lists set, and the number of edges."""

from collections.abc import Iterator

import numpy as np

from estimation.findings import Findings
from estimation.model.rows import Quantity, Row
from estimation.weighting.fit import Fit

NODES = Quantity("graph_size", "nodes", "count", ("graph_size",), "Graph", compared=True)
EDGES = Quantity("edges", "edges", "count", ("mean_degree", "totals"), "Graph", compared=True)


def nodes(fit: Fit, findings: Findings) -> Iterator[Row]:
    """All nodes, whatever condition narrows the other estimates."""
    size, ones = fit.size, np.ones(len(fit.raw))
    if size is None or (found := fit.weighted(size.weighting, ones).total(ones)) is None:
        return
    low = found.low
    if low is not None and "unseen nodes" not in fit.waived:
        low = min(low, found.estimate - size.from_lists / 2)
    estimate, low, high = (it and max(it, size.least) for it in (found.estimate, low, found.high))
    yield NODES.row(found._replace(estimate=estimate or 0, low=low, high=high))


def edges(fit: Fit, findings: Findings) -> Iterator[Row]:
    if fit.estimand.where is None and (found := fit.nodes.total(fit.degrees / 2)):
        yield EDGES.row(found)
