"""A request from a source's template. In a body, ids and cursors are values and never syntax."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import msgspec

from crawler.backends.http.schema import Endpoint, SourceFile
from crawler.backends.http.transport.urls import compile_template, id_in, with_ids, with_query

_WHOLE_NUMBER = re.compile(r"0|-?[1-9]\d{0,99}", re.ASCII)
_GRAPHQL = re.compile(r"(\s|#.*\n)*(\{|(query|mutation|subscription|fragment)\b[^{]*\{)")


class Request(msgspec.Struct, frozen=True, gc=False):
    """It holds no secret: credentials are added as it is sent."""

    url: str
    method: str = "GET"
    body: bytes | None = None

    def at(self, url: str) -> "Request":
        return Request(url, self.method, self.body)

    def with_query(self, values: Mapping[str, Any]) -> "Request":
        return self.at(with_query(self.url, values))

    def with_body(self, values: Mapping[str, Any], inside: tuple[str, ...] = ()) -> "Request":
        """The request with these values set in the body's table at the keys `inside`."""
        table = body = msgspec.json.decode(self.body or b"{}")
        for key in inside:
            table = table.setdefault(key, {})
        table.update(values)
        return Request(self.url, self.method, msgspec.json.encode(body))


class RequestTemplate:
    """Calling it gives the request for a node."""

    def __init__(self, spec: SourceFile, endpoint: Endpoint) -> None:
        self._base, self._path = spec.url or "", endpoint.path
        self._url_of = compile_template(self._base, endpoint.path)
        self._method = endpoint.method or ("GET" if endpoint.body is None else "POST")
        self._body = endpoint.body
        self._fixed = {"query": query} if (query := graphql_in(endpoint.body)) else {}
        self.is_graphql = bool(self._fixed)

    def __call__(self, node: str) -> Request:
        if self._body is None:
            return Request(self._url_of(node), self._method)
        values = {"{id}": node, "{id:int}": _as_number(node)}
        return Request(self._url_of(node), self._method, self._filled(values))

    def for_many(self, nodes: Sequence[str], separator: str) -> Request:
        url = with_ids(self._base, self._path, nodes, separator)
        values = {"{ids}": list(nodes), "{ids:int}": list(map(_as_number, nodes))}
        return Request(url, self._method, self._filled(values))

    def for_seed(self, seed: int) -> Request:
        url = compile_template(self._base, self._path.replace("{seed}", str(seed)))("")
        return Request(url, self._method, self._filled({"{seed}": seed}))

    def _filled(self, values: Mapping[str, Any]) -> bytes | None:
        if self._body is None:
            return None
        return msgspec.json.encode(_fill(self._body, values) | self._fixed)

    def node_in(self, url: str) -> str | None:
        """The node that this URL asks for, if it has the template's form."""
        return id_in(url, self._path, self._base)


def graphql_in(body: Mapping[str, Any] | None) -> str | None:
    """The body's GraphQL document. Braces are its own syntax, so nothing is ever filled into it."""
    query = body and body.get("query")
    return query if isinstance(query, str) and query != "{id}" and _GRAPHQL.match(query) else None


def open_texts(body: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Each text of a body that may hold a placeholder, with its key."""

    def within(key: str, value: Any) -> Iterator[tuple[str, str]]:
        if isinstance(value, str):
            yield key, value
        elif isinstance(value, Mapping):
            for name, item in value.items():
                yield from within(name, item)
        elif isinstance(value, list | tuple):
            for item in value:
                yield from within(key, item)

    return within("", {**body, "query": None} if graphql_in(body) else body)


def _as_number(node: str) -> int | str:
    return int(node) if _WHOLE_NUMBER.fullmatch(node) else node


def _fill(value: Any, values: Mapping[str, Any]) -> Any:
    if isinstance(value, dict):
        return {key: _fill(item, values) for key, item in value.items()}
    if isinstance(value, list):
        return [_fill(item, values) for item in value]
    if not isinstance(value, str):
        return value
    return values[value] if value in values else value.replace("{id}", values.get("{id}", "{id}"))
