"""Keyed hashes in the place of ids, and of the values of attributes that name a node.

Without a key, a hash of an id is undone by hashing every possible id.
"""

import os
import re
import secrets
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from hashlib import blake2b, shake_256
from itertools import count
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimation.analysis.columns import joined_column, read_variables
from estimation.analysis.definitions import counted_rows
from estimation.base.arrays import FloatArray
from estimation.base.errors import InputError
from estimation.export.shuffling import Noise
from estimation.findings import Findings
from estimation.model.id_range import whole_numbers
from estimation.model.sample import SampleData
from estimation.model.variables import Numbers

KEY_VARIABLE = "FAIRCRAWL_PSEUDONYM_KEY"
_SHORTEST_KEY, _LONGEST_KEY = 16, 4_096
_LETTERS = str.maketrans("0123456789abcdef", "bcdfghjkmnpqrstv")
"""With no digit or vowel, a pseudonym is never read as a number, a word or a piece of an id."""
_SMALL_CODE = re.compile(r"\d{1,3}")
"""Such a value is a category's code, even where some node has the same number."""
_BREAKS = re.compile(r"""[\s/,;()<>\[\]"'=?&|]+""")
_ADDRESS = re.compile(r"@\w|://")
_MOSTLY = 0.5
_FEWEST_TO_TELL = 20
_IN_STEP = 0.99


@dataclass(frozen=True, repr=False)
class Pseudonyms:
    _key: bytes

    def of(self, text: str) -> str:
        found = blake2b(text.encode(), key=self._key, digest_size=12)
        return found.hexdigest().translate(_LETTERS)

    def noise(self, salt: str) -> Noise:
        """Equal keys and salts give equal numbers, so that an export can be repeated."""
        seeds = (self._key + f"noise {number} {salt}".encode() for number in count())
        return lambda size: np.frombuffer(shake_256(next(seeds)).digest(8 * size), np.int64)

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


def safe_attributes(
    sample: SampleData, pseudonyms: Pseudonyms, named: Collection[str]
) -> tuple[dict[str, pa.Array], list[str]]:
    """The attributes that may be shared, as bare values, and notes on the others."""
    estimable = read_variables([sample], counted_rows([sample]), Findings())
    ids = whole_numbers(sample.nodes["node"]).cast(pa.float64()).to_numpy()
    columns: dict[str, pa.Array | None] = {}
    hashed = []
    for name in sample.attribute_names:
        column, found = joined_column([sample], name), estimable.get(name)
        columns[name] = column
        if found is None or _repeats_id(column, sample):
            if name not in named:
                columns[name] = None
            elif not pa.types.is_temporal(column.type):
                columns[name] = _hashed(column, pseudonyms)
        elif isinstance(found, Numbers):
            if name not in named and _follows(found, ids):
                columns[name] = None
        elif naming := _naming(found.labels, sample):
            texts = column.cast(pa.string())
            is_naming = pc.is_in(texts, pa.array(naming, pa.string()))
            columns[name] = pc.if_else(is_naming, pseudonyms.of_all(texts), texts)
        if columns[name] is not None and columns[name] is not column:
            hashed.append(repr(name))
    notes = []
    if dropped := [repr(name) for name, column in columns.items() if column is None]:
        notes.append(f"Left out, as they may name a node: {', '.join(dropped)}.")
    if hashed:
        notes.append(f"Values that may name a node are hashed in: {', '.join(hashed)}.")
    return {name: column for name, column in columns.items() if column is not None}, notes


def _follows(numbers: Numbers, ids: FloatArray) -> bool:
    """Whether values are in the order of the ids, as the times of signing up often are."""
    both = numbers.present & ~np.isnan(ids)
    ranks = [np.unique(each[both], return_inverse=True)[1] for each in (numbers.values, ids)]
    if ranks[0].max(initial=0) < max(_MOSTLY * both.sum(), _FEWEST_TO_TELL):
        return False
    return bool(abs(np.corrcoef(ranks[0], ranks[1])[0, 1]) > _IN_STEP)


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
