"""Run a crawl again on its dump: what may change, and which rows then stay."""

from collections.abc import Iterable, Iterator, Set
from itertools import chain

import msgspec
import pyarrow as pa
import pyarrow.compute as pc
from msgspec.structs import asdict, replace

from crawler.fleet.shared import archive
from crawler.fleet.shared.call_archive import calls_from, rows_before_stale_call
from crawler.fleet.shared.calls import offers_for_calls, statuses_in
from crawler.fleet.shared.records import Record, encode_records
from estimation.base.display import duration
from estimation.base.errors import InputError
from estimation.base.options import MAX_NODES
from estimation.designs import TRAVERSALS
from estimation.designs.settings import asks_calls
from estimation.dump.layout import CALLS, NODES, STEPS, list_parts, open_part, part_name, read_parts
from estimation.dump.store import Store
from estimation.dump.writer import Staging, write_manifest
from estimation.model.manifest import Manifest, Source
from estimation.model.settings import Settings

_MAY_GROW = ("budget", "calibrate")
_LIMITS = ("max_requests", "max_time", "precision", "precision_of")
"""They decide only where the sample ends, so they may be anything that is not used up."""


def check_compatible(store: Store, manifest: Manifest, settings: Settings, source: Source) -> None:
    """Refuse, naming each difference, unless these settings equal or extend the dump's."""
    old, new = asdict(manifest.settings), asdict(settings)
    if settings.method in TRAVERSALS and not manifest.settings.calibrate:
        new["walkers"] = old["walkers"]  # None has walked yet.
    new |= {name: old[name] for name in _LIMITS}
    if old["budget"] == MAX_NODES and new["budget"] >= manifest.counts.get(NODES, 0):
        new["budget"] = old["budget"]  # A crawl that had no budget may be given one.
    differences = [
        f"{name} is {_shown(new[name])} here and {_shown(old[name])} there"
        for name in old
        if (new[name] < old[name] if name in _MAY_GROW else new[name] != old[name])
    ]
    before = manifest.source.definition
    now = msgspec.json.decode(msgspec.json.encode(source.definition))
    differences += [
        f"the source's {name} is {_shown(now.get(name))} here and {_shown(before.get(name))} there"
        for name in sorted({*before, *now})
        if before.get(name) != now.get(name)
    ]
    if asks_calls(settings) and manifest.source.offers != source.offers:
        here, there = _shown(source.offers), _shown(manifest.source.offers)
        differences.append(f"the source offers {here} here and {there} there")
    if differences:
        raise InputError(
            f"{store.location} holds a crawl with other settings: {'; '.join(differences)}. "
            "Repeat its settings to continue it (budget, calibrate and the limits may grow), or "
            "name a new folder."
        )


def check_room(manifest: Manifest, settings: Settings) -> None:
    """Refuse a revision that could fetch nothing, since it might only shorten the sample."""
    spent = manifest.spent
    if limit := spent.limit_met(settings):
        used = f"{spent.requests + spent.unconfirmed:,} requests"
        if limit == "time":
            used = duration(spent.seconds)
        raise InputError(
            f"This crawl has already taken {used}, and the limit counts all of its runs. Raise "
            f"--max-{limit} above that, or leave it out."
        )


def revise(store: Store, manifest: Manifest, settings: Settings, stale: Set[str]) -> Manifest:
    """Make the dump a beginning of the crawl with these settings. No worker may be running.

    Answers of a `stale` status are forgotten. Other rows that the new crawl may not reach in the
    same order become spare answers. A crash at any point leaves a dump from which either crawl
    resumes.
    """
    before, by_calls = manifest.settings, asks_calls(settings)
    if by_calls:
        kept = rows_before_stale_call(store, stale)
    else:
        kept = _rows_before_stale_node(store, settings.budget > before.budget, stale)
    if kept is None and settings.budget < before.budget:
        # Walkers may have stepped past that budget.
        kept = {table: manifest.counts.get(table, 0) for table in (NODES, CALLS)[: 1 + by_calls]}
    manifest = replace(manifest.having_spent(manifest.spent), stop=None)
    if kept is not None or settings.precision_of != before.precision_of:
        manifest = replace(manifest, looks=())
    staging = Staging(store)
    staging.evict_others()

    def keep_fresh(name: str, records: Iterable[Record], unwanted: Set[str]) -> None:
        statuses = statuses_in if by_calls else lambda record: [record.status]
        fresh = {it.node: it for it in records if unwanted.isdisjoint(statuses(it))}
        staging.add(name, encode_records(list(fresh.values())))
        staging.commit()

    for name in (archive.HELD, archive.SPARE) if stale else ():
        if records := archive.read_records(store, name):
            keep_fresh(name, records, stale)
    if kept is not None:
        offers = offers_for_calls(manifest.source)
        later = (
            calls_from(store, kept[CALLS], stale, offers)
            if by_calls
            else _nodes_from(store, kept[NODES])
        )
        spare = chain(archive.read_records(store, archive.SPARE), later)
        keep_fresh(archive.SPARE, spare, stale | {"failed"})
        write_manifest(store, manifest := replace(manifest, counts=kept))
        for table in (STEPS, *kept):  # The replay makes the steps again.
            _cut(store, staging, table, kept.get(table, 0))
    manifest = replace(manifest, settings=settings)
    write_manifest(store, manifest)
    return manifest


def _shown(value: object) -> str:
    text = "not set" if value is None or value == MAX_NODES else msgspec.json.encode(value).decode()
    return text if len(text) <= 120 else text[:119] + "…"


def _rows_before_stale_node(
    store: Store, longer: bool, statuses: Set[str]
) -> dict[str, int] | None:
    for part in read_parts(store, NODES, skip=["neighbors"]):
        stale = pc.or_(
            pc.and_(pc.equal(part["phase"], "calibration"), longer),
            pc.is_in(part["status"], pa.array(sorted(statuses), pa.string())),
        )
        if (first := pc.min(part["order"].filter(stale)).as_py()) is not None:
            return {NODES: int(first)}
    return None


def _nodes_from(store: Store, first: int) -> Iterator[Record]:
    for part in read_parts(store, NODES):
        later = part.filter(pc.greater_equal(part["order"], first))
        yield from archive.records_in(later, with_attributes=True)


def _cut(store: Store, staging: Staging, table: str, rows: int) -> None:
    # Last parts first, so that what is left has no gap.
    for first_row in reversed(list_parts(store, table)):
        if first_row < rows:
            with open_part(store, table, first_row) as part:
                kept = part.read().slice(0, rows - first_row)
            staging.add_part(table, first_row, kept)
            staging.commit()
            break
        store.delete(part_name(table, first_row))
