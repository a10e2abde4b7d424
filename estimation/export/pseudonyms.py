"""Replace every id of a sample by a keyed hash, and keep all that the estimates need.

Without a key, a hash of an id is undone by hashing every possible id. What is not known to be free
of ids is dropped: the source's definition, messages, and attributes that name a node.
"""

import os
import re
import secrets
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from hashlib import blake2b
from pathlib import Path

import msgspec
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimation.analysis.columns import joined_column, read_variables
from estimation.analysis.definitions import counted_rows, with_attributes
from estimation.base.errors import InputError
from estimation.findings import Findings
from estimation.model.links import TextLists
from estimation.model.manifest import Manifest, Source, Stop
from estimation.model.sample import SampleData
from estimation.model.variables import Categories

KEY_VARIABLE = "FAIRCRAWL_PSEUDONYM_KEY"
_SHORTEST_KEY, _LONGEST_KEY = 16, 4_096
_LETTERS = str.maketrans("0123456789abcdef", "bcdfghjkmnpqrstv")
"""With no digit or vowel, a pseudonym is never read as a number, a word or a piece of an id."""
_SMALL_CODE = re.compile(r"\d{1,3}")
"""Such a value is a category's code, even where some node has the same number."""
_BREAKS = re.compile(r"""[\s/,;()<>\[\]"'=?&|]+""")
_ADDRESS = re.compile(r"@\w|://")
_MOSTLY = 0.5


@dataclass(frozen=True, repr=False)
class Pseudonyms:
    _key: bytes

    def of(self, text: str) -> str:
        found = blake2b(text.encode(), key=self._key, digest_size=12)
        return found.hexdigest().translate(_LETTERS)

    def of_all(self, texts: pa.Array) -> pa.Array:
        encoded = texts.cast(pa.string()).dictionary_encode()
        hashed = pa.array(list(map(self.of, encoded.dictionary.to_pylist())), pa.string())
        return hashed.take(encoded.indices)

    def of_lists(self, lists: pa.Array) -> pa.Array:
        """Sorted anew, as the order of the old ids would give much of them away."""
        lengths = pc.list_value_length(lists).fill_null(0).to_numpy()
        entries = self.of_all(lists.flatten())
        table = pa.table({"list": np.repeat(np.arange(len(lists)), lengths), "id": entries})
        order = pc.sort_indices(table, [("list", "ascending"), ("id", "ascending")])
        offsets = pa.array(np.append(0, np.cumsum(lengths)), pa.int32())
        return pa.ListArray.from_arrays(offsets, entries.take(order), mask=lists.is_null())


def read_key(file: Path | None) -> tuple[Pseudonyms, str]:
    """From the file or the environment, or else a random one. Also a note on which it was."""
    try:
        if file is not None:
            with file.expanduser().open("rb") as opened:
                key, origin = opened.read(_LONGEST_KEY).strip(), str(file)
        elif KEY_VARIABLE in os.environ:
            key, origin = os.fsencode(os.environ[KEY_VARIABLE]).strip(), KEY_VARIABLE
        else:
            return Pseudonyms(secrets.token_bytes(32)), (
                "The key was random and is not kept. For the same pseudonyms in several exports, "
                f"give --key-file or set {KEY_VARIABLE}."
            )
    except OSError as error:
        raise InputError(f"Cannot read the key file {file}: {error.strerror}.") from None
    if len(key) < _SHORTEST_KEY:
        raise InputError(
            f"The key in {origin} is under {_SHORTEST_KEY} characters, so it could be guessed. "
            'Make one with: python -c "import secrets; print(secrets.token_hex())"'
        )
    return Pseudonyms(blake2b(key).digest()), f"Keep the key in {origin} apart from the data."


def pseudonymized(
    sample: SampleData, pseudonyms: Pseudonyms, named: Collection[str]
) -> tuple[SampleData, list[str]]:
    """The sample with no id in it, and notes. `named` attributes are hashed and not dropped."""
    columns = _safe_attributes(sample, pseudonyms, named)
    nodes = with_attributes(sample, columns).nodes
    for name in ("node", "parent"):
        hashed = pseudonyms.of_all(nodes[name].combine_chunks())
        nodes = nodes.set_column(nodes.column_names.index(name), name, hashed)
    lists, fetches = sample.neighbor_lists, sample.fetches
    if lists is not None:
        batches = lists.batches
        lists = TextLists(nodes["node"], lambda: map(pseudonyms.of_lists, batches()))
    for place, field in enumerate(fetches.schema if fetches is not None else ()):
        if fetches is not None and pa.types.is_string(field.type):
            fetches = fetches.set_column(place, field, pa.nulls(len(fetches), field.type))
    notes = []
    if dropped := [repr(name) for name, column in columns.items() if column is None]:
        notes.append(f"Left out, as they may name a node: {', '.join(dropped)}.")
    if changed := [repr(name) for name, column in columns.items() if column is not None]:
        notes.append(f"Values that may name a node are hashed in: {', '.join(changed)}.")
    notes.append("Links and attributes can still identify people. This is not anonymous data.")
    manifest = _manifest(sample.manifest, pseudonyms)
    changes = {"nodes": nodes, "neighbor_lists": lists, "fetches": fetches, "notes": ()}
    return replace(sample, manifest=manifest, **changes), notes


def _manifest(manifest: Manifest, pseudonyms: Pseudonyms) -> Manifest:
    """Built anew, so that a field that is added later is left out until it is thought about."""
    source, stop = manifest.source, manifest.stop
    starts = tuple(map(pseudonyms.of, manifest.settings.start))
    return Manifest(
        settings=msgspec.structs.replace(manifest.settings, start=starts),
        source=Source(
            name="a pseudonymized source",
            links=source.links,
            population=source.population,
            max_neighbors=source.max_neighbors,
            page_sizes=source.page_sizes,
        ),
        graph_size=manifest.graph_size,
        cost=manifest.cost,
        least_cost=manifest.least_cost,
        looks=tuple(msgspec.structs.replace(look, of="") for look in manifest.looks),
        stop=stop and Stop(stop.reason, f"Its reason was recorded as {stop.reason!r}."),
        started_at=manifest.started_at,
        updated_at=manifest.updated_at,
        written_by=manifest.written_by,
    )


def _safe_attributes(
    sample: SampleData, pseudonyms: Pseudonyms, named: Collection[str]
) -> dict[str, pa.Array | None]:
    """What to put in the place of each attribute that cannot stay as it is. None drops it."""
    estimable = read_variables([sample], counted_rows([sample]), Findings())
    changes: dict[str, pa.Array | None] = {}
    for name in sample.attribute_names:
        column, found = joined_column([sample], name), estimable.get(name)
        if found is None or _repeats_id(column, sample):
            if name not in named:
                changes[name] = None
            elif not pa.types.is_temporal(column.type):
                changes[name] = _hashed(column, pseudonyms)
        elif isinstance(found, Categories) and (naming := _naming(found.labels, sample)):
            texts = column.cast(pa.string())
            is_naming = pc.is_in(texts, pa.array(naming, pa.string()))
            changes[name] = pc.if_else(is_naming, pseudonyms.of_all(texts), texts)
    return changes


def _hashed(column: pa.Array, pseudonyms: Pseudonyms) -> pa.Array | None:
    is_list = pa.types.is_list(column.type) or pa.types.is_large_list(column.type)
    try:
        return pseudonyms.of_lists(column) if is_list else pseudonyms.of_all(column)
    except pa.ArrowException:
        return None


def _repeats_id(column: pa.Array, sample: SampleData) -> bool:
    same = pc.equal(column.cast(pa.string()), sample.nodes["node"].cast(pa.string()))
    return bool((pc.mean(same.cast(pa.int8())).as_py() or 0) > _MOSTLY)


def _naming(labels: pa.Array, sample: SampleData) -> list[str]:
    """The values that are an id, or hold one as a word, or look like a handle or an address."""
    words = {
        label: {label, *(it for w in _BREAKS.split(label) for it in (w, w.strip("@#.:!")))}
        for label in labels.to_pylist()
        if label not in ("true", "false")
    }
    candidates = {it for each in words.values() for it in each if not _SMALL_CODE.fullmatch(it)}
    wanted = pa.array(sorted(candidates - {""}), pa.string())
    found: set[str] = set()
    for ids in _all_ids(sample) if len(wanted) else ():
        found.update(ids.filter(pc.is_in(ids, wanted)).unique().to_pylist())
    return [label for label, own in words.items() if found & own or _ADDRESS.search(label)]


def _all_ids(sample: SampleData) -> Iterator[pa.Array]:
    yield pa.array(list(sample.manifest.start_aliases), pa.string())
    yield sample.nodes["node"]
    if sample.neighbor_lists is not None:
        yield from (batch.flatten() for batch in sample.neighbor_lists.batches())
