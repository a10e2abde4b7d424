"""What the parts of paper.py share: one long crawl read at many fractions, and the output."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from estimation.base.arrays import FloatArray, IntArray
from estimation.designs import WALKS
from faircrawl import Graph, simulate, traversal_weights

RAW, CORRECTED, AS_WALK = range(3)


def prefixes(
    graph: Graph, method: str, fractions: Sequence[float], seed: int
) -> Iterator[IntArray]:
    """The degrees sampled up to each fraction. A crawl's beginning is the crawl at a smaller f."""
    budgets = [max(round(fraction * graph.num_nodes), 1) for fraction in fractions]
    walkers = 1 if method in WALKS else None
    sample = simulate(graph, method=method, budget=max(budgets), seed=seed, walkers=walkers)
    rows = sample.walks[0] if method in WALKS else np.arange(len(sample))
    ends = np.searchsorted(np.maximum.accumulate(rows), budgets)
    return (sample.degrees[rows[:end]] for end in ends)


def weights_of(method: str, degrees: IntArray, size: int) -> FloatArray:
    if method == "mhrw":
        return np.ones(len(degrees))
    return 1 / degrees if method in WALKS else traversal_weights(degrees, size)


def mean_degrees(graph: Graph, method: str, fractions: Sequence[float], seed: int) -> FloatArray:
    """A row per fraction: the mean degree raw, corrected, and corrected as if it were a walk's."""
    return np.array(
        [
            (
                degrees.mean(),
                np.average(degrees, weights=weights_of(method, degrees, graph.num_nodes)),
                1 / np.mean(1 / degrees),
            )
            for degrees in prefixes(graph, method, fractions, seed)
        ]
    )


def scaled(runs: int, scale: float) -> int:
    return max(round(runs * scale), 2)


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print(f"{title}\n")
    for cells in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(cells)} |")
    print(flush=True)


def save(figure: Figure, path: Path) -> None:
    """With a palette, which makes the file small enough to keep with the docs."""
    figure.savefig(path, dpi=100)
    with Image.open(path) as image:
        small = image.convert("RGB").quantize(256, Image.Quantize.FASTOCTREE)
    small.save(path, optimize=True)
