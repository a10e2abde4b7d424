"""The options that bear on weights."""

from dataclasses import dataclass
from typing import Annotated

from estimation.base.options import MAX_GRAPH_SIZE, Option


@dataclass(frozen=True, kw_only=True)
class WeightOptions:
    HEADING = "The weights"

    graph_size: Annotated[
        int | None,
        Option(
            "N",
            "The graph's number of nodes. Default: as the crawl recorded it.",
            1,
            MAX_GRAPH_SIZE,
        ),
    ] = None
    fraction: Annotated[
        float | None,
        Option("F", "Or the share of the graph that was fetched.", 1e-18, 1, "0.1 for 10%"),
    ] = None
    exact_size: Annotated[
        bool,
        Option(
            "",
            "The stated size is the exact number of nodes that a crawl can reach. Otherwise "
            "intervals allow for an error in it.",
        ),
    ] = False
    burn_in: Annotated[
        float,
        Option(
            "X", "Drop the start of each walk: a share below 1, or whole steps.", 0, MAX_GRAPH_SIZE
        ),
    ] = 0.1
    weights: Annotated[
        str | None,
        Option(
            "traversal|rw",
            "For a traversal: `traversal` for the paper's weights even if there is a calibration "
            "walk, or `rw` for 1/degree.",
            choices=("traversal", "rw"),
        ),
    ] = None
