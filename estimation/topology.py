"""Estimators that are unbiased on any graph, from a traversal that was limited by depth.

This is Section VIII of Kurant, Markopoulou and Thiran (2011). Each start u has a set of nodes Q(u),
and c(v) is the number of starts whose set holds v. If u is drawn uniformly, the sum over Q(u) of
x(v) / c(v) is on average the mean of x. Its variance is so large that one value says little.
"""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow.compute as pc

from estimation.base.arrays import BoolArray, FloatArray, IntArray
from estimation.base.balls import Balls, extended_sets, in_words
from estimation.base.display import printable
from estimation.base.errors import InputError
from estimation.base.options import whole_number
from estimation.base.public import public
from estimation.designs import TRAVERSALS
from estimation.model.results import TopologyEstimate
from estimation.model.sample import SampleData

__all__ = ["ESTIMATORS", "TopologyEstimate", "topology_weights"]

ESTIMATORS = ("trivial", "extreme", "half-radius", "extended")

_START = 0
_MAX_LINK_VISITS = 10**9
"""Some seconds of work."""
_BALLS_TRIED = 16
_CAVEAT = (
    "Unbiased over all starts if the start was drawn uniformly, but one start's error is often "
    "larger than the true value."
)


def estimate_topology(
    sample: SampleData, *, anchor: str | None = None
) -> dict[str, TopologyEstimate]:
    """Each estimator's answer for a depth-limited traversal, and nothing for any other sample."""
    if sample.manifest.settings.max_depth is None:
        if anchor is not None:
            raise InputError("An anchor applies only to a crawl with --max-depth. Leave it out.")
        return {}
    answers = {}
    for name in ESTIMATORS:
        try:
            weights = topology_weights(
                sample, estimator=name, anchor=anchor if name == "extreme" else None
            )
        except InputError as refusal:
            answers[name] = TopologyEstimate(mean_degree=None, nodes_used=0, note=str(refusal))
        else:
            answers[name] = TopologyEstimate(
                mean_degree=float(weights @ sample.degrees),
                nodes_used=int(np.count_nonzero(weights)),
                note=_CAVEAT,
            )
    return answers


@public()
def topology_weights(
    sample: SampleData, *, estimator: str, anchor: str | None = None, depth: int | None = None
) -> FloatArray:
    """A weight for each row, such that `weights @ x` estimates the mean of x over the graph.

    The weights sum to 1 only on average. Multiply by the graph's size for a total.

    Args:
        sample: A traversal from one uniformly drawn start.
        estimator: `trivial` uses the start alone. `extreme` uses the whole ball if the start is
            the anchor. `half-radius` uses the ball of half the depth. `extended` adds the nodes
            whose own ball lies within the start's.
        anchor: For `extreme`: the id of a node that was chosen before the start was drawn.
        depth: The radius of the ball, by default the crawl's `max_depth`.

    Returns:
        One weight for each row of `sample.nodes`.

    Raises:
        InputError: The sample does not determine the estimate. The message says why.

    Example:
        >>> sample = faircrawl.simulate(graph, method="bfs", max_depth=2)
        >>> len(faircrawl.topology.topology_weights(sample, estimator="half-radius")) == len(sample)
        True
    """
    check_estimator(estimator, anchor)
    depth = _radius(sample, estimator, depth)
    if estimator == "trivial":
        return np.where(np.arange(len(sample)) == _START, 1.0, 0.0)
    known = _KnownGraph.of(sample, estimator)
    if estimator == "extreme":
        members, counts = _extreme(known, depth, _row_of(sample, str(anchor)))
    elif estimator == "half-radius":
        members, counts = _half_radius(known, depth // 2)
    else:
        members, counts = _extended(known, depth)
    weights = np.zeros(len(sample))
    weights[members] = 1 / counts
    return weights


def check_estimator(estimator: str, anchor: str | None) -> None:
    if estimator not in ESTIMATORS:
        raise InputError(
            f"Unknown estimator {estimator!r}. Choose one of: {', '.join(ESTIMATORS)}."
        )
    if estimator == "extreme" and anchor is None:
        raise InputError(
            "The extreme estimator needs an anchor: the id of a node that was chosen before the "
            "start was drawn. Give it with --anchor."
        )
    if estimator != "extreme" and anchor is not None:
        raise InputError(f"An anchor applies to extreme, not to {estimator}. Leave it out.")


def _refusal(estimator: str, reason: str) -> InputError:
    return InputError(f"This sample does not determine the {estimator} estimate: {reason}")


def _too_large(estimator: str) -> InputError:
    other = "Use half-radius, or" if estimator == "extended" else "Use"
    return InputError(
        f"This sample is too large to work out {estimator}. {other} a smaller `depth` in "
        "`topology_weights`."
    )


def _radius(sample: SampleData, estimator: str, depth: int | None) -> int:
    settings = sample.manifest.settings
    depth = settings.max_depth if depth is None else depth
    if sample.method not in TRAVERSALS or depth is None:
        raise _refusal(estimator, "it is not a depth-limited traversal. Crawl with --max-depth.")
    if len(settings.start) > 1:
        raise _refusal(estimator, f"it has {len(settings.start)} start nodes. Crawl from one.")
    if sample.manifest.source.links == "out":
        raise _refusal(estimator, "its links are directed, so who can reach a node is unknown.")
    if not sample.ok[:1].any():
        raise _refusal(estimator, "its start node was not fetched.")
    return whole_number("depth", depth, 0)


def _row_of(sample: SampleData, node: str) -> int | None:
    row = pc.index(sample.nodes["node"], sample.manifest.start_aliases.get(node, node)).as_py()
    return None if row < 0 else int(row)


@dataclass(frozen=True, eq=False)
class _KnownGraph:
    """The sample's rows, then the nodes seen only in lists, then one that stands for all unseen."""

    sample: SampleData
    estimator: str
    balls: Balls
    is_open: BoolArray
    """Nodes whose list is unknown. Any two of them may be linked."""

    @classmethod
    def of(cls, sample: SampleData, estimator: str) -> "_KnownGraph":
        if (links := sample.links) is None:
            raise _refusal(estimator, "it holds no neighbour lists. Only trivial needs none.")
        is_used = np.arange(links.bound) < len(sample)
        is_used[links.targets] = True
        outside = int(is_used.sum()) + 1 - len(sample)
        offsets = np.pad(links.offsets, (0, outside), mode="edge")
        balls = Balls.from_rows(offsets, (np.cumsum(is_used) - 1)[links.targets])
        return cls(sample, estimator, balls, np.pad(~sample.ok, (0, outside), constant_values=True))

    def require(self, needed: BoolArray, what: str) -> None:
        lacking = np.flatnonzero(needed & self.is_open)
        if not len(lacking):
            return
        if lacking[0] < len(self.sample):
            row = self.sample.nodes.slice(lacking[0], 1).to_pylist()[0]
            cause = f"Node {printable(row['node'], limit=60)} is {row['status']}."
        else:
            cause = "The crawl ended too early: raise its budget."
        raise _refusal(self.estimator, f"it needs {what}, and lacks {len(lacking):,}. {cause}")

    def require_ball(self, radius: int) -> None:
        self.require(self.balls.around(_START, radius), f"every node up to depth {radius}")


def _extreme(known: _KnownGraph, depth: int, anchor: int | None) -> tuple[IntArray, IntArray]:
    ball = known.balls.around(_START, depth)
    if anchor == _START:
        known.require_ball(depth)
        members = np.flatnonzero(ball)
        return members, np.where(members == _START, 1, 2)
    is_near = anchor is not None and bool(ball[anchor])
    if not is_near:
        known.require_ball(depth)
    return np.array([_START]), np.array([1 + is_near])


def _half_radius(known: _KnownGraph, radius: int) -> tuple[IntArray, IntArray]:
    # The size of a ball follows from the lists of all but its rim.
    known.require_ball(max(2 * radius - 1, 0))
    members = np.flatnonzero(known.balls.around(_START, radius))
    if radius > 1 and len(members) > _BALLS_TRIED:
        # Growing a ball follows every link of the one within it. A few show how many that is.
        inner = known.balls.batches(members[:: len(members) // _BALLS_TRIED], radius - 1)
        links = np.concatenate([balls @ np.diff(known.balls.reach.indptr) for balls in inner])
        if links.mean() * len(members) > _MAX_LINK_VISITS:
            raise _too_large("half-radius")
    return members, known.balls.sizes(members, radius)


def _extended(known: _KnownGraph, depth: int) -> tuple[IntArray, IntArray]:
    """Count under the fewest and the most links that the sample allows, which must agree."""
    known.require_ball(depth)
    fewest = known.balls
    most = replace(fewest, clique=np.flatnonzero(known.is_open))
    members = np.flatnonzero(extended_sets(np.array([_START]), depth, fewest, fewest))
    # A start that would use one of these nodes lies in this start's ball. The farthest come first,
    # since those are the likeliest to end in a refusal.
    groups = in_words(np.flatnonzero(fewest.around(_START, depth))[::-1])
    if len(groups) * 4 * min(depth, len(known.sample)) * fewest.reach.nnz > _MAX_LINK_VISITS:
        raise _too_large("extended")
    counts = np.zeros(len(members), np.int64)
    for starts in groups:
        surely = extended_sets(starts, depth, fewest, most)[members]
        if (surely != extended_sets(starts, depth, most, fewest)[members]).any():
            raise _refusal(
                "extended",
                "which other starts would have used its nodes depends on links beyond the sample. "
                "Use half-radius.",
            )
        counts += np.bitwise_count(surely)
    return members, counts
