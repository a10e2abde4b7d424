"""Signs that the API began to answer differently during the crawl."""

from collections.abc import Iterator

import numpy as np

from estimation.base.arrays import BoolArray
from estimation.checks.flaws.evidence import NO_PARENT, Evidence, Flaw, shift
from estimation.checks.flaws.shortfalls import ListLengths
from estimation.checks.flaws.stretches import find_stretches
from estimation.model.columns import STATUSES
from estimation.model.sample import with_status

_MUCH_OF_A_LIST = 0.25
"""A long list nearly always lacks something, so a single entry would follow the degree."""


def find_changes(evidence: Evidence, counts: ListLengths, is_copy: BoolArray) -> Iterator[Flaw]:
    sample = evidence.sample
    if not evidence.in_time_order:
        return
    reported = np.zeros(len(sample), np.bool_)
    for answer, flagged, pure in _signals(evidence, counts, is_copy):
        flagged = flagged & ~reported
        if not flagged.any():
            continue
        stretches = find_stretches(flagged, evidence.parents, pure=pure)
        if stretches:
            inside = np.zeros(len(sample), np.bool_)
            for stretch in stretches:
                inside[stretch.start : stretch.stop] = True
            reported |= flagged & inside
            yield _flaw(evidence, answer, flagged, inside)


def _signals(
    evidence: Evidence, counts: ListLengths, is_copy: BoolArray
) -> Iterator[tuple[str, BoolArray, bool]]:
    """Each kind of answer, its rows, and whether only a nearly unbroken run of it is suspect."""
    sample, pairs = evidence.sample, evidence.pairs
    ok, degrees = sample.ok, sample.degrees
    if not ok.all():
        for status in STATUSES[1:]:
            # Hubs come in crowds.
            yield status, with_status(evidence.sample, status), status == "too-large"
        yield "unavailable", ~ok, True
    steps = np.diff(degrees[ok])
    if (steps >= 0).all() or (steps <= 0).all():
        return  # Somebody sorted the file.
    yield "empty", ok & (degrees == 0), False
    # Where the lists are not at hand, equal ones still show as equal degrees.
    equal = (degrees > 2) & (degrees == np.roll(degrees, 1))
    equal[: evidence.rows_read] = False
    if equal.any() and evidence.meets_cliques_at_once and (evidence.parents == NO_PARENT).all():
        equal[:] = False  # A traversal meets a clique all at once, and only parents show that.
    yield "identical", is_copy | equal, bool(equal.any())
    short = counts.lacking >= _MUCH_OF_A_LIST
    if not pairs.returned.all():
        lost = evidence.count(pairs.heads[~pairs.returned])
        short |= lost > _MUCH_OF_A_LIST * evidence.named
    yield "short", ok & short, True


def _flaw(evidence: Evidence, answer: str, flagged: BoolArray, inside: BoolArray) -> Flaw:
    sample, rows, struck = evidence.sample, np.flatnonzero(inside), flagged & inside
    usual = flagged[~inside].mean() if not inside.all() else 0.0
    share = max(struck.sum() - usual * len(rows), 0) / len(sample)
    figures = {
        "answer": answer,
        "refetch": answer if answer in STATUSES else "all",
        "first": rows[0],
        "last": rows[-1],
        "nodes": struck.sum(),
        "rate": flagged[inside].mean(),
        "usual": usual,
        "share": share,
        "harm": "lists" if sample.ok[struck].any() else "nodes",
    }
    if figures["harm"] == "nodes" and evidence.complete and evidence.named.any():
        # How often the fetched lists name a node is in proportion to its degree.
        named = evidence.named
        error = named[sample.ok].mean() / named[sample.ok | struck].mean() - 1
        figures |= {"harm": "counted-nodes"} | shift(error)
    return Flaw("answers-changed", figures, share)
