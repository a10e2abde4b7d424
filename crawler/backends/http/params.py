"""Fill a source's `[params]` into its texts."""

import re
from collections.abc import Mapping
from typing import Any
from urllib.parse import quote

from crawler.backends.http.transport.requests import graphql_in
from crawler.backends.http.transport.urls import ID_IN_PATH
from crawler.backends.http.validation import to_spec
from estimation.base.errors import InputError
from estimation.base.options import suggest

_PLACEHOLDER = re.compile(r"(?<!\$)\{([A-Za-z_]\w*)\}")
_DOUBLE_BRACES = re.compile(r"\{\{([^{}]*)\}\}")


def fill_params(table: Mapping[str, Any], given: Mapping[str, str]) -> dict[str, Any]:
    defaults = to_spec({"params": table.get("params", {})}).params
    if "id" in defaults:
        raise InputError("no parameter may be called `id`, which stands for the node.")
    params = _Params(defaults)
    table = {key: value for key, value in table.items() if key != "params"}
    for name, value in given.items():
        if name in defaults:
            params.values[name] = str(value).strip()
        elif name == "url":
            table["url"] = value
        else:
            raise InputError(f"it has no parameter {name!r}. {suggest(name, [*defaults, 'url'])}")
    filled: dict[str, Any] = params.fill(table, "")
    return filled


class _Params:
    def __init__(self, defaults: Mapping[str, str | int]) -> None:
        self.values = {name: str(value) for name, value in defaults.items()}
        self._numbers = {f"{{{name}}}" for name, it in defaults.items() if isinstance(it, int)}

    def fill(self, value: Any, key: str) -> Any:
        if isinstance(value, Mapping):
            if key == "body":
                fixed = {"query": query} if (query := graphql_in(value)) else {}
                return self._fill_body({**value, **dict.fromkeys(fixed)}) | fixed
            return {name: self.fill(item, name) for name, item in value.items()}
        if isinstance(value, list | tuple):
            return [self.fill(item, key) for item in value]
        if not isinstance(value, str):
            return value
        text = self._with_literal_braces(value) if key == "path" else value
        return _PLACEHOLDER.sub(lambda match: self._value_of(match, key), text)

    def _fill_body(self, value: Any) -> Any:
        """Return a JSON body filled in. A parameter whose default is a number stays one."""
        if isinstance(value, Mapping):
            return {name: self._fill_body(item) for name, item in value.items()}
        if isinstance(value, list | tuple):
            return [self._fill_body(item) for item in value]
        filled = self.fill(value, "")
        is_number = isinstance(value, str) and value in self._numbers
        return int(filled) if is_number and re.fullmatch(r"-?[0-9]{1,18}", filled) else filled

    def _with_literal_braces(self, path: str) -> str:
        """Return the path with each `{{name}}` as a literal, unless it is a needed placeholder."""
        has_id = ID_IN_PATH.search(path.replace("{{id}}", ""))

        def escape(match: re.Match[str]) -> str:
            is_placeholder = match[1] in self.values or (match[1] == "id" and not has_id)
            return match[0] if is_placeholder else f"%7B{match[1]}%7D"

        while (escaped := _DOUBLE_BRACES.sub(escape, path)) != path:
            path = escaped
        return path

    def _value_of(self, match: re.Match[str], key: str) -> str:
        name, values = match[1], self.values
        if name not in values:
            if (
                key in ("url", "path")
                and name not in ("id", "ids", "seed")
                and not name.startswith("FAIRCRAWL_")
            ):
                raise InputError(
                    f"{{{name}}} in `{key}` is not under [params]. {suggest(name, [*values, 'id'])}"
                    f" For braces that are to be sent, write {{{{{name}}}}}, or %7B and %7D."
                )
            return match[0]
        if not values[name]:
            raise InputError(f"it needs a value for {name!r}: add --param {name}=VALUE.")
        return quote(values[name], "") if key == "path" else values[name]
