"""Hand a sample to other tools: as a table with weights, or as the subgraph that was crawled."""

from estimation.export.objects import to_arrow, to_networkx

__all__ = ["to_arrow", "to_networkx"]
