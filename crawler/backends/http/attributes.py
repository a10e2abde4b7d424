"""A node's attributes from a reply. A value that cannot be read or stored becomes null."""

import logging
from typing import Any

from crawler.backends.http.expressions import (
    Expression,
    UnexpectedReply,
    compile_expression,
    describe,
)
from estimation.base.display import printable

_DEEPEST_VALUE = 16
_NESTED = frozenset({dict, list})

log = logging.getLogger("faircrawl")


class AttributeReader:
    def __init__(self, attributes: str | dict[str, str]) -> None:
        self._whole = compile_expression(attributes) if isinstance(attributes, str) else None
        named = {} if isinstance(attributes, str) else attributes
        self._getters = {name: compile_expression(text) for name, text in named.items()}
        self._reported: set[str] = set()

    def __call__(self, body: Any) -> dict[str, Any]:
        if self._whole is None:
            values = {name: self._read(name, get, body) for name, get in self._getters.items()}
            return storable(values)
        whole = self._read("attributes", self._whole, body)
        if whole and type(whole) is not dict:
            self._report("attributes", f"has {describe(whole)} where attributes should be")
        return storable(dict(whole)) if type(whole) is dict else {}

    def _read(self, name: str, get: Expression, body: Any) -> Any:
        try:
            return get(body)
        except UnexpectedReply as error:
            self._report(name, str(error))
            return None

    def _report(self, name: str, problem: str) -> None:
        if name not in self._reported:
            self._reported.add(name)
            log.warning("%s", printable(f"{name!r} is left empty where the reply {problem}."))


def storable(attributes: dict[str, Any]) -> dict[str, Any]:
    """Return the attributes with null for each value that is nested too deep to be written."""
    if _NESTED.isdisjoint(map(type, attributes.values())):
        return attributes
    return {name: it if _fits(it, _DEEPEST_VALUE) else None for name, it in attributes.items()}


def _fits(value: Any, depth: int) -> bool:
    if type(value) not in _NESTED:
        return True
    items = value.values() if type(value) is dict else value
    return depth > 0 and all(_fits(item, depth - 1) for item in items)
