"""Hold a skim walk of a server against the graph that the server was given."""

from statistics import fmean

import numpy as np
import pytest

import faircrawl


def assert_walks_on(sample, links):
    """Every move follows one of these links or is a jump. Returns the numbers of both."""
    ids = np.array(sample.nodes["node"].to_pylist())
    jumps = np.split(sample.call_log.jumps, np.cumsum([len(walk) for walk in sample.walks]))
    moves = [
        (ids[before], ids[after])
        for walk, jumped in zip(sample.walks, jumps, strict=False)
        for before, after, is_jump in zip(walk, walk[1:], jumped[1:], strict=False)
        if before != after and not is_jump
    ]
    assert [(a, b) for a, b in set(moves) if b not in links[a]] == []
    return len(moves), int(sample.call_log.jumps.sum())


def assert_finds_the_mean_of(sample, degrees, within=0.05):
    """`degrees` has the whole population."""
    rows = sample.nodes.filter(sample.ok).to_pylist()
    shown = {row["node"]: row["degree"] for row in rows if row["node"] in degrees}
    assert shown == {node: degrees[node] for node in shown}
    result = faircrawl.estimate(sample)
    print(result.mean_degree, fmean(degrees.values()), [it.code for it in result.findings])
    assert result.mean_degree.estimate == pytest.approx(fmean(degrees.values()), rel=within)
    return result
