"""Secrets stay in `FAIRCRAWL_*` variables: a source holds only their names."""

import html
import json
import os
import re
from collections import deque
from collections.abc import Collection, Iterable, Mapping
from typing import Any
from urllib.parse import quote, quote_plus

from estimation.base.errors import InputError

_REFERENCE = re.compile(r"\$\{(\w+)(\??)\}")
_SECRET_NAME = re.compile(
    r"authorization|cookie|secret|passw|(^|[-_])(auth|key|pass|token)$"
    r"|(api|access|auth|private)[-_]?(key|token)",
    re.IGNORECASE,
)
_CREDENTIAL = re.compile(r"(bearer|basic|token) \S", re.IGNORECASE)
_SHORTEST_IN_DATA = 8
"""A shorter value may occur in an id by chance, and masking it would change the graph."""
_REMEMBERED_TOKENS = 16
_PAGING_NAME = re.compile(r"page|next|contin|cursor|start|sort", re.IGNORECASE)


def looks_secret(name: str) -> bool:
    """Whether a header or parameter of this name usually carries a credential."""
    return bool(_SECRET_NAME.search(name)) and not _PAGING_NAME.search(name)


def settle_references(table: Mapping[str, str | int], where: str) -> dict[str, str]:
    """Check a table of headers or query values, and decide its optional secrets.

    `${NAME?}` becomes `${NAME}` or its entry is dropped, so that all workers send the same
    credentials and see the same graph.
    """
    settled = {}
    for key, value in table.items():
        text = str(value)
        references = _REFERENCE.findall(text)
        if re.search(r"\$\{|[${]FAIRCRAWL_", _REFERENCE.sub("", text)):
            raise InputError(f"{where}.{key}: write a variable as ${{FAIRCRAWL_NAME}}.")
        for name, _ in references:
            if not name.startswith("FAIRCRAWL_") or name.startswith("FAIRCRAWL_REDIS"):
                raise InputError(
                    f"{where}.{key} names the variable {name}. A source may only read variables "
                    "that begin with FAIRCRAWL_, and not FAIRCRAWL_REDIS."
                )
        if text and not references and (looks_secret(key) or _CREDENTIAL.match(text)):
            raise InputError(
                f"{where}.{key} seems to hold a secret, which would be stored with the crawl. "
                "Put it in an environment variable, and write ${FAIRCRAWL_TOKEN} in its place."
            )
        if text and all(_lookup(name) or not optional for name, optional in references):
            settled[key] = _REFERENCE.sub(r"${\1}", text)
    return settled


def variable_in(text: str) -> str:
    """The variable's name if the text is one reference and no more, or else nothing."""
    return match[1] if (match := _REFERENCE.fullmatch(text)) else ""


def _lookup(name: str) -> str:
    return os.environ.get(name, "").strip() if name.startswith("FAIRCRAWL_") else ""


class Secrets:
    """The values of some variables, to put into requests and to keep out of everything else."""

    def __init__(self, names: Iterable[str]) -> None:
        self.names = sorted(set(names))
        self._values = {name: _lookup(name) for name in self.names}
        self._learnt: dict[str, deque[str]] = {}
        self._make_masks()

    def learn(self, name: str, values: Collection[str]) -> None:
        """Mask these too: tokens from a file or a server. The latest few of a name are kept."""
        earlier = self._learnt.get(name, ())
        self._learnt[name] = deque([*earlier, *values], len(values) + _REMEMBERED_TOKENS)
        self._make_masks()

    def _make_masks(self) -> None:
        learnt = [(name, value) for name, values in self._learnt.items() for value in values]
        masks = {
            (form, f"${{{name}}}")
            for name, value in [*self._values.items(), *learnt]
            if value
            for form in _spellings(value)
        }
        self._masks = sorted(masks, key=lambda mask: (-len(mask[0]), mask))

    @classmethod
    def named_in(cls, *tables: Mapping[str, str | int], path: str | None = None) -> "Secrets":
        """Return the secrets that these tables name, or raise InputError if one is not set.

        `path` names a file, so it may have any letters.
        """
        text = " ".join(str(value) for table in tables for value in table.values())
        names = [name for name, _ in _REFERENCE.findall(text)]
        for name in names:
            if not _lookup(name):
                raise InputError(
                    f"The source needs the environment variable {name}, which is not set. "
                    "Set it on every machine that runs a worker."
                )
            is_path = name == variable_in(path or "")
            if not (is_path or (_lookup(name).isascii() and _lookup(name).isprintable())):
                raise InputError(f"{name} holds a line break or a character that is not ASCII.")
        return cls(names)

    @classmethod
    def in_environment(cls) -> "Secrets":
        """Return all variables that are named like a secret, for code that declares none."""
        return cls(name for name in os.environ if _lookup(name) and looks_secret(name))

    def fill(self, text: str) -> str:
        return _REFERENCE.sub(lambda match: self._values[match[1]], text)

    def found_in(self, text: str) -> str | None:
        """Return the name of a secret that the text holds, if any."""
        for name, value in self._values.items():
            if len(value) >= _SHORTEST_IN_DATA and value in text:
                return name
        return None

    def mask(self, text: str, shortest: int = 3) -> str:
        """The text with each secret replaced by its variable's name."""
        for form, mask in self._masks:
            if len(form) >= shortest:
                text = text.replace(form, mask)
        return text

    def mask_json(self, value: Any) -> Any:
        """Return a JSON value with the secrets in its texts and keys masked."""
        if not self._masks:
            return value
        if isinstance(value, str):
            return self.mask(value, _SHORTEST_IN_DATA)
        if isinstance(value, list):
            return [self.mask_json(item) for item in value]
        if isinstance(value, dict):
            return {self.mask_json(key): self.mask_json(item) for key, item in value.items()}
        return value


def _spellings(value: str) -> set[str]:
    """The ways in which a server may echo a value."""
    escaped = json.dumps(value)[1:-1]
    quoted = {quote(value, safe, errors="replace") for safe in ("", "/", "/+=")}
    quoted.add(quote_plus(value, errors="replace"))
    return {
        value,
        escaped,
        escaped.replace("/", r"\/"),
        re.sub(r"[+=<>&']", lambda char: f"\\u{ord(char[0]):04x}", escaped),
        re.sub(r"[+=<>&']", lambda char: f"\\u{ord(char[0]):04X}", escaped),
        html.escape(value),
        *quoted,
        *(re.sub(r"%\w\w", lambda code: code[0].lower(), form) for form in quoted),
    }
