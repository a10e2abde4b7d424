"""The options that `estimate` and `export` share."""

from typing import Annotated, Any

from typer import Option

GraphSize = Annotated[
    int | None, Option(metavar="N", help="The number of nodes in the whole graph, if known.")
]
Fraction = Annotated[
    float | None,
    Option(metavar="F", help="Or the share of the graph that was fetched, such as 0.1."),
]
Method = Annotated[
    str | None,
    Option(
        metavar="M",
        help="How another program's crawl was made: bfs, dfs, ff, snowball, rw, nbrw, mhrw or "
        "uniform. It is never guessed.",
    ),
]
BurnIn = Annotated[
    float | None,
    Option(metavar="X", help="Drop the start of each walk: a share below 1, or a count of steps."),
]
Weights = Annotated[
    str | None,
    Option(
        metavar="traversal|rw",
        help="For a traversal: the paper's weights, ignoring any calibration, or 1/degree (RDS).",
    ),
]


def given(**options: object) -> dict[str, Any]:
    """The options that the user set, so that defaults live in the library alone."""
    return {name: value for name, value in options.items() if value is not None}
