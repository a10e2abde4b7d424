"""Pajek's `.net` files, and its projects, which hold networks among partitions and vectors.

networkx is not used here: it needs a line for every vertex, and reads only one section of edges.
"""

import re
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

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
    lines = networks[chosen].lines
    network = _Network(document.name, sum(len(text) for _, text in lines))
    if len(networks) > 1:
        note = f"Read the network {quoted(titles[chosen])}. Choose with --member: {listed(titles)}."
        network.notes.append(note)
    for line, text in lines:
        network.read(line, text)
    return _listing(network)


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


class _Network:
    """Gathers a network from its lines, which mean what their section says."""

    def __init__(self, name: str, length: int) -> None:
        self.name, self.length = name, length
        self.line, self.text, self.section = 0, "", ""
        self.size = self.first_mode = self.matrix_row = 0
        self.edges: list[tuple[int, int, bool]] = []
        """The two ends, and whether the edge has no direction."""
        self.labels: dict[int, str] = {}
        self.notes: list[str] = []

    def read(self, line: int, text: str) -> None:
        self.line, self.text = line, text
        bare = _RELATION.sub("", text) if self.section in _LINKS else text
        first, *rest = [quote or word for quote, word in _TOKEN.findall(bare)] or [""]
        if text[0] == "*":
            self._begin_section(rest)
        elif self.section == "*vertices":
            self.labels[self._vertex(first)] = rest[0].replace('\\"', '"').strip() if rest else ""
        elif self.section == "*matrix":
            self._read_matrix_row([first, *rest])
        elif self.section in _LINKS:
            mutual = self.section.startswith("*edges")
            for end in rest if self.section.endswith("list") else (rest[:1] or [""]):
                self.edges.append((self._vertex(first), self._vertex(end.lstrip("-")), mutual))

    def _begin_section(self, tokens: list[str]) -> None:
        self.section, self.matrix_row = re.split(r"[\s:]", self.text)[0].lower(), 0
        if self.section == "*vertices":
            counts = [int(n[1]) for token in tokens[:2] if (n := _NUMBER.fullmatch(token))]
            if not counts:
                raise self._error("should count the vertices")
            self.size, self.first_mode = [*counts, 0][:2]
            check_declared_nodes(self.name, self.size, self.length)
        elif self.section not in ("*network", *_LINKS):
            self.notes.append(f"Skipped the section {quoted(self.text)}, from line {self.line}.")

    def _read_matrix_row(self, cells: list[str]) -> None:
        self.matrix_row += 1
        are_numbers = all(re.match(r"-?[\d.]", cell) for cell in cells)
        if len(cells) + self.first_mode != self.size or not are_numbers:
            raise self._error("is not a whole row of the matrix")
        for column, cell in enumerate(cells, self.first_mode + 1):
            if cell.strip("-0.,"):
                self.edges.append((self._vertex(str(self.matrix_row)), column, self.first_mode > 0))

    def _vertex(self, token: str) -> int:
        number = _NUMBER.fullmatch(token)
        if number is None or int(number[1]) > self.size:
            raise self._error(f"should have numbers of vertices, up to {self.size:,}")
        return int(number[1])

    def _error(self, problem: str) -> InputError:
        place = f"{self.name}, line {self.line}"
        return InputError(f"{place}: {quoted(self.text)} {problem}. Correct the file.")


def _listing(network: _Network) -> Listing:
    name, labels, notes = network.name, network.labels, network.notes
    edges = np.array(network.edges, np.int64).reshape(-1, 3)
    # Some programs count from 0.
    first = 0 if 0 in labels or (edges[:, :2] == 0).any() else 1
    last = max(first + network.size - 1, max(labels, default=0), int(edges[:, :2].max(initial=0)))
    ids = numbered_ids(first, last + 1 - first)
    attributes: dict[str, pa.Array] = {}
    if any(labels.values()):
        named = pa.array([labels.get(number, "") for number in range(first, last + 1)])
        if len(set(labels.values()) - {""}) < len(ids):
            lines = np.arange(len(ids))
            table = Table(name=name, names=["label"], columns=[named], lines=lines, decimal=".")
            attributes, _ = table.attributes(())
        elif named != ids:
            ids, notes = named, [*notes, f"Took the labels as ids, such as {quoted(named[0])}."]
    sources, targets, mutual = edges[:, 0] - first, edges[:, 1] - first, edges[:, 2]
    is_undirected = mutual.all() or (network.matrix_row and is_symmetric(sources, targets))
    return Listing(
        form="Pajek",
        ids=ids,
        sources=sources,
        targets=targets,
        directed=not is_undirected,
        mutual=np.flatnonzero(mutual),
        attributes=attributes,
        notes=tuple(notes),
    )
