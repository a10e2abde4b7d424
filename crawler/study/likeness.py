"""From what a source declares to the nearest API that can be simulated."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from crawler.backends.http.calls.offers import offers_in
from crawler.backends.http.schema import SourceFile
from crawler.backends.sources import describe_api
from crawler.graphs.graph import Graph
from estimation.base.errors import InputError
from estimation.model.offers import Offers

_USED_IDS = 0.5


@dataclass(frozen=True, eq=False)
class Likeness:
    graph: Graph
    """With as many lists for each node as the source has."""
    api: dict[str, Any] = field(default_factory=dict)
    rate: float | None = None
    notes: tuple[str, ...] = ()


def likeness_of(source: str | os.PathLike[str], graph: Graph, given: Mapping[str, Any]) -> Likeness:
    """Return the API nearest to a source. `given` has the keys that the user sets instead."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"like must be a preset's name or a TOML file, not {source!r}.")
    name = os.path.expanduser(source)
    spec = describe_api(name)
    offers, lists = offers_in(spec), spec.lists.values()
    if spec.links in ("out", "mutual") or list(spec.lists) == ["out"]:
        raise InputError(
            f"{name} follows only {'mutual' if spec.links == 'mutual' else 'outgoing'} links, and "
            "a study cannot model that. Use a source that reads both ends of each link."
        )
    # A list that comes inside the profile has no pages, and says nothing of what paging offers.
    paged = [it for it in offers.lists if it.page_size] or offers.lists
    limits = [spec.max_neighbors, *(it.cap - 1 for it in lists if it.cap)]
    api: dict[str, Any] = {
        "page_size": min((it.paging.size for it in lists if it.paging.size), default=None),
        "seek": bool(paged) and all(it.seek for it in paged),
        "profiles": bool(paged) and all(it.profiles for it in paged),
        "batch": offers.batch > 1 and offers.batch,
        "max_neighbors": min(filter(None, limits), default=None),
    }
    if offers.random:
        api |= {"used_ids": _USED_IDS} if offers.random.ids else {"random": True}
    api = {key: value for key, value in api.items() if value}
    if not offers.lists:
        api["counts"] = False
    notes = _differences(spec, offers, given)
    if len(lists) == 1:
        graph = replace(graph, directions=None)
    elif graph.directions is None:
        graph = replace(graph, directions=np.full(len(graph.targets), 3, np.int8))
        notes.append(
            "The API has two lists and the graph no directions, so every link is taken as mutual. "
            "For a file of who follows whom, add --directed."
        )
    return Likeness(graph, api, spec.limits.rate, tuple(notes))


def _differences(spec: SourceFile, offers: Offers, given: Mapping[str, Any]) -> list[str]:
    lists, random, notes = spec.lists.values(), offers.random, []
    is_unsized = any(it.paging.by != "none" and not it.paging.size for it in lists)
    if is_unsized and "page_size" not in given:
        notes.append("The source does not state the size of its pages. Give --page-size.")
    if random and random.ids and "used_ids" not in given:
        notes.append(
            f"{_USED_IDS:.0%} of its ids are taken to be in use. Set that with --used-ids."
        )
    if random and random.size > 1:
        notes.append(f"A request draws one node, not {random.size}, so real jumps cost less.")
    if not spec.profile or spec.profile_is_a_page:
        notes.append("The model charges a request for each node that this API does not need.")
    if offers.batch > 1:
        notes.append("Only skim uses the batch here, so the others may cost less in a real crawl.")
    if any(it.seek and it.longest for it in offers.lists):
        notes.append("The model seeks to any depth and this API does not, which flatters skim.")
    return notes
