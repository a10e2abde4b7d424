"""Pajek's `.net` files, and its projects, which hold networks among partitions and vectors.

networkx is not used here: it needs a line for every vertex, and reads only one section of edges.
"""

import re
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa

from estimation.base.arrays import IntArray
from estimation.base.errors import InputError
from estimation.reading.files.document import Document
from estimation.reading.files.limits import check_declared_nodes
from estimation.reading.files.wording import listed, quoted
from estimation.reading.graphs.listing import Listing, numbered_ids
from estimation.reading.tables.lists import is_symmetric
from estimation.reading.tables.table import Table

_TOKEN = re.compile(r'"((?:[^"\\]|\\"(?=.*")|\\)*)"|(\S+)')
_NUMBER = re.compile(r"(\d{1,12})(?:\.0+)?", re.ASCII)
_RELATION = re.compile(r"^\d+\s*:\s*")
_BESIDE_NETWORKS = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")
_LINKS = ("*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")


@dataclass
class _Block:
    """A network, or one of the other things in a project."""

    kind: str
    title: str
    has_vertices: bool = False
    lines: list[tuple[int, str]] = field(default_factory=list)


def read_pajek(document: Document, member: str | None) -> Listing:
    networks = [it for it in _blocks(document) if it.kind == "*network" and it.has_vertices]
    if not networks:
        raise InputError(f"{document.name} has no *Vertices line, so it is not a Pajek network.")
    titles = [block.title or str(place) for place, block in enumerate(networks, 1)]
    # In an archive, --member has already chosen the file.
    chosen = titles.index(member) if member in titles else 0
    if member not in (None, *titles) and not document.is_member:
        raise InputError(
            f"{document.name} holds no {quoted(member)}. Choose with --member: {listed(titles)}."
        )
    note = f"Read the network {quoted(titles[chosen])}. Choose with --member: {listed(titles)}."
    return _read_network(networks[chosen], document.name, (note,) * (len(networks) > 1))


def _blocks(document: Document) -> list[_Block]:
    blocks = [_Block("*network", "")]
    for line, text in enumerate(map(str.strip, document.data.decode().split("\n")), 1):
        if not text or text[0] in "%#":
            continue
        if text[0] == "*":
            word = text.split()[0].lower()
            if word in ("*network", *_BESIDE_NETWORKS):
                blocks.append(_Block(word, text[len(word) :].strip(' \t"')))
            elif word == "*vertices":
                if blocks[-1].has_vertices:
                    blocks.append(_Block("*network", ""))
                blocks[-1].has_vertices = True
        blocks[-1].lines.append((line, text))
    return blocks


def _read_network(block: _Block, name: str, notes: tuple[str, ...]) -> Listing:
    section, size, first_mode, matrix_row = "", 0, 0, 0
    edges: list[tuple[int, int, bool]] = []
    labels: dict[int, str] = {}

    def fault(problem: str) -> InputError:
        return InputError(f"{name}, line {line}: {quoted(text)} {problem}. Correct the file.")

    def vertex(token: str) -> int:
        number = _NUMBER.fullmatch(token)
        if number is None or int(number[1]) > size:
            raise fault(f"should have numbers of vertices, up to {size:,}")
        return int(number[1])

    for line, text in block.lines:
        bare = _RELATION.sub("", text) if section in _LINKS else text
        tokens = [quote or word for quote, word in _TOKEN.findall(bare)] or [""]
        if text[0] == "*":
            section, matrix_row = re.split(r"[\s:]", text)[0].lower(), 0
            if section == "*vertices":
                counts = [int(n[1]) for token in tokens[1:3] if (n := _NUMBER.fullmatch(token))]
                if not counts:
                    raise fault("should count the vertices")
                size, first_mode = [*counts, 0][:2]
                check_declared_nodes(name, size, sum(len(text) for _, text in block.lines))
            elif section not in ("*network", *_LINKS):
                notes += (f"Skipped the section {quoted(text)}, from line {line}.",)
        elif section == "*vertices":
            labels[vertex(tokens[0])] = tokens[1].replace('\\"', '"').strip() if tokens[1:] else ""
        elif section == "*matrix":
            matrix_row += 1
            if len(tokens) + first_mode != size or not all(re.match(r"-?[\d.]", t) for t in tokens):
                raise fault("is not a whole row of the matrix")
            linked = (column for column, token in enumerate(tokens, 1) if token.strip("-0.,"))
            edges += [
                (vertex(str(matrix_row)), column + first_mode, first_mode > 0) for column in linked
            ]
        elif section in _LINKS:
            ends = tokens[1:] if section.endswith("list") else (tokens[1:2] or [""])
            mutual = section.startswith("*edges")
            edges += [(vertex(tokens[0]), vertex(end.lstrip("-")), mutual) for end in ends]
    listing = _listing(name, size, labels, np.array(edges, np.int64).reshape(-1, 3), notes)
    is_undirected = matrix_row and is_symmetric(listing.sources, listing.targets)
    return replace(listing, directed=False) if is_undirected else listing


def _listing(
    name: str, size: int, labels: dict[int, str], edges: IntArray, notes: tuple[str, ...]
) -> Listing:
    # Some programs count from 0.
    first = 0 if 0 in labels or (edges[:, :2] == 0).any() else 1
    last = max(first + size - 1, max(labels, default=0), int(edges[:, :2].max(initial=0)))
    ids = numbered_ids(first, last + 1 - first)
    attributes: dict[str, pa.Array] = {}
    if any(labels.values()):
        named = pa.array([labels.get(number, "") for number in range(first, last + 1)])
        if len(set(labels.values()) - {""}) < len(ids):
            lines = np.arange(len(ids))
            table = Table(name=name, names=["label"], columns=[named], lines=lines, decimal=".")
            attributes, _ = table.attributes(())
        elif named != ids:
            ids, notes = named, (*notes, f"Took the labels as ids, such as {quoted(named[0])}.")
    return Listing(
        form="Pajek",
        ids=ids,
        sources=edges[:, 0] - first,
        targets=edges[:, 1] - first,
        directed=not edges[:, 2].all(),
        mutual=np.flatnonzero(edges[:, 2]),
        attributes=attributes,
        notes=notes,
    )
