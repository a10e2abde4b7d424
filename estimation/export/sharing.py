"""A sample for other people: all that the estimates need, and nothing that leads to an id.

Every part is built anew from the fields that are named here. So a field that is added later stays
out until somebody has asked what it reveals.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimation.base.arrays import IntArray
from estimation.export.pseudonyms import Pseudonyms, safe_attributes
from estimation.export.shuffling import (
    Noise,
    renumbered,
    rows_by_depth,
    rows_by_reply,
    shuffled_replies,
)
from estimation.model.call_log import NONE, STEP_ARRAYS, CallLog
from estimation.model.columns import FETCH_SCHEMA
from estimation.model.id_range import INSIDE_RANGE, OUTSIDE_RANGE, outside_range
from estimation.model.interim import Interim
from estimation.model.links import Links
from estimation.model.manifest import PSEUDONYMIZED, Manifest, Source, Stop
from estimation.model.offers import ListOffer, Offers, RandomOffer
from estimation.model.sample import SampleData
from estimation.model.settings import Settings

_SETTINGS = (
    *("method", "budget", "max_requests", "max_time", "precision", "precision_of", "walkers"),
    *("max_depth", "calibrate", "burn_probability", "names"),
)
_LOOK = ("tickets", "estimate", "low", "high", "verdict", "precision")
_NODES = ("order", "node", "status", "degree", "parent", "depth", "phase")
_FETCHES = ("declared", "listed", "redirected", "requests")
_CALLS = ("kind", "status", "row", "list", "whole")
_STEPS = (
    *("sources", "places", "slots", "strides", "positions", "outcomes"),
    *("spare_percents", "spare_froms"),
)
_LEAST_SECRET_SEED = 10**12
_GUESSABLE = (
    "The seed is left out, but it is easy to guess, and whoever repeats the crawl with it learns "
    "the ids. For data that you will share, crawl with a secret --seed of 18 random digits."
)


def pseudonymized(
    sample: SampleData, pseudonyms: Pseudonyms, named: Collection[str], *, as_dump: bool
) -> tuple[SampleData, IntArray, list[str]]:
    """The sample with no id in it, the old row of each of its rows, and notes.

    `named` attributes are hashed or kept, and not dropped.
    """
    manifest, log = sample.manifest, sample.call_log
    noise = pseudonyms.noise(repr((sample.method, manifest.settings.seed, manifest.settings.start)))
    order, is_ours = np.arange(len(sample)), bool(manifest.stop or manifest.written_by)
    # The checks read a dump's rows in the order of time, and our rules shuffle what they ask for.
    if not (as_dump and (is_ours or sample.walks)):
        order = rows_by_depth(sample, noise)
    elif log is not None:
        order = rows_by_reply(sample, log, noise)
    new_rows = np.argsort(order)

    attributes, notes = safe_attributes(sample, pseudonyms, named)
    columns = {name: sample.nodes[name].combine_chunks() for name in _NODES}
    columns |= {name: pseudonyms.of_all(columns[name]) for name in ("node", "parent")}
    nodes = pa.table(columns | attributes | {"order": new_rows}).take(order)
    if is_ours and manifest.settings.seed < _LEAST_SECRET_SEED:
        notes += [_GUESSABLE] * (manifest.source.name != PSEUDONYMIZED)
    notes.append("Links and attributes can still identify people. This is not anonymous data.")
    shared = SampleData(
        manifest=_manifest(manifest, pseudonyms),
        nodes=nodes,
        walks=tuple(new_rows[walk] for walk in sample.walks),
        ordered=sample.ordered,
        neighbor_lists=sample.neighbor_lists and _Lists(sample, order, pseudonyms),
        fetches=_fetches(sample).take(order),
        call_log=log and _call_log(sample, log, new_rows, noise),
        warnings=sample.warnings,  # They are never written, and keep a dump from being.
    )
    return shared, order, notes


def _manifest(manifest: Manifest, pseudonyms: Pseudonyms) -> Manifest:
    source, stop = manifest.source, manifest.stop
    started_at, updated_at = (
        time and f"{time[:10]}T00:00:00+00:00"
        for time in (manifest.started_at, manifest.updated_at)
    )
    return Manifest(
        settings=Settings(
            **{name: getattr(manifest.settings, name) for name in _SETTINGS},
            start=tuple(map(pseudonyms.of, manifest.settings.start)),
        ),
        source=Source(
            name=PSEUDONYMIZED,
            links=source.links,
            population=source.population and "A population whose description was left out",
            max_neighbors=source.max_neighbors,
            page_sizes=source.page_sizes,
        ),
        graph_size=manifest.graph_size,
        cost=manifest.cost,
        least_cost=manifest.least_cost,
        looks=tuple(
            Interim(of="", **{name: getattr(look, name) for name in _LOOK})
            for look in manifest.looks
        ),
        stop=stop and Stop(stop.reason, f"Its reason was recorded as {stop.reason!r}."),
        started_at=started_at,
        updated_at=updated_at,
        written_by=manifest.written_by,
    )


def _fetches(sample: SampleData) -> pa.Table:
    columns = {field.name: pa.nulls(len(sample), field.type) for field in FETCH_SCHEMA}
    if (fetches := sample.fetches) is not None:
        columns |= {name: fetches[name] for name in _FETCHES}
        # An exact time finds the request in a server's log.
        columns["fetched_at"] = pc.floor_temporal(fetches["fetched_at"], unit="day")
    if (outside := outside_range(sample)) is not None:
        columns["why"] = pc.if_else(outside, OUTSIDE_RANGE, INSIDE_RANGE)
    return pa.table(columns)


def _call_log(sample: SampleData, log: CallLog, new_rows: IntArray, noise: Noise) -> CallLog:
    log = shuffled_replies(log, sample.ok, noise)
    owners = np.where(log.owners == NONE, NONE, new_rows[log.owners])
    return CallLog(
        offers=_offers(log.offers),
        jump_weight=log.jump_weight,
        calls=pa.table({name: log.calls[name] for name in _CALLS} | {"row": owners}),
        entries=renumbered(log.entries, new_rows),
        **{name: getattr(log, name) for name in STEP_ARRAYS if name in _STEPS},
    )


def _offers(offers: Offers) -> Offers:
    lists = tuple(
        ListOffer(
            name=f"list {number}",
            page_size=it.page_size,
            seek=it.seek,
            profiles=it.profiles,
            longest=it.longest,
        )
        for number, it in enumerate(offers.lists, 1)
    )
    if random := offers.random:
        ids = random.ids and (0, random.ids[1] - random.ids[0])
        random = RandomOffer(size=random.size, profiles=random.profiles, ids=ids)
    return Offers(lists=lists, batch=offers.batch, random=random)


@dataclass(frozen=True, eq=False)
class _Lists:
    """A sample's neighbour lists as pseudonyms, with its rows in this order."""

    sample: SampleData
    order: IntArray
    pseudonyms: Pseudonyms

    def batches(self) -> Iterator[pa.Array]:
        assert self.sample.neighbor_lists is not None
        batches = self.sample.neighbor_lists.batches()
        if (np.diff(self.order) < 0).any():
            batches = iter(pa.chunked_array(list(batches)).take(self.order).chunks)
        return map(self.pseudonyms.of_lists, batches)

    def links(self, rows: int) -> Links:
        links, first = self.sample.links, self.order[:rows]
        assert links is not None
        offsets = np.append(0, np.cumsum(links.lengths[first]))
        return renumbered(Links(offsets, links.of(first), links.bound), np.argsort(self.order))
