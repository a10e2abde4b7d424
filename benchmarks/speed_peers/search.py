"""The part of a BFS that all peers share: which nodes are new, and when the budget is spent.

Each framework could drop repeats itself, but only after building a request for every edge. A plain
set is several times cheaper, so all peers get one.
"""

import argparse
from urllib.parse import quote

import msgspec


class Page(msgspec.Struct):
    id: str
    neighbors: list[str]


_decode = msgspec.json.Decoder(Page).decode


class Search:
    """Takes the server, the start, the budget and the connections from the command line."""

    def __init__(self) -> None:
        parser = argparse.ArgumentParser()
        parser.add_argument("server")
        parser.add_argument("--start", required=True)
        parser.add_argument("--budget", type=int, required=True)
        parser.add_argument("--concurrency", type=int, required=True)
        parser.add_argument("--redis")
        options = parser.parse_args()
        self.concurrency: int = options.concurrency
        self.redis: str | None = options.redis
        self._budget: int = options.budget
        self._prefix = f"{options.server}/neighbors?id="
        self._seen = {options.start}
        self._degrees: dict[str, int] = {}
        self.start_url = self._prefix + quote(options.start, safe="")

    def visit(self, body: bytes) -> list[str]:
        """Take a reply, and give the URLs to fetch because of it."""
        page, seen = _decode(body), self._seen
        self._degrees[page.id] = len(page.neighbors)
        room = self._budget - len(seen)
        if not room:
            return []
        new = [node for node in page.neighbors if node not in seen][:room]
        seen.update(new)
        return [self._prefix + quote(node, safe="") for node in new]

    def report(self) -> None:
        """Print the number of distinct nodes fetched, which the benchmark checks."""
        print(len(self._degrees))
