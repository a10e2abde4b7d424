"""From a TOML source, through `extends` and its parameters, to the plan for an API."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import urljoin

import msgspec
from msgspec.structs import replace
from yarl import URL

from crawler.backends.base import SourcePlan
from crawler.backends.http.calls.offers import offers_in, take_offers
from crawler.backends.http.params import fill_params
from crawler.backends.http.protocol import PROTOCOL
from crawler.backends.http.schema import ACCESS_KEYS, Auth, OAuth, SourceFile
from crawler.backends.http.transport.urls import is_loopback
from crawler.backends.http.validation import (
    check_names,
    check_spec,
    clean_base_url,
    naming,
    to_spec,
)
from crawler.backends.secrets import Secrets, looks_secret, settle_references, variable_in
from estimation.base.errors import InputError
from estimation.model.manifest import LinkKind, Source

_MAX_EXTENDS = 8


def presets() -> dict[str, Path]:
    """The presets by name: those of the checkout, or else those that came in the wheel."""
    package = Path(__file__).resolve().parents[2]
    in_checkout = (package.parent / "pyproject.toml").is_file()
    folder = package.parent / "configs" / "presets"
    if not (in_checkout and folder.is_dir()):
        folder = package / "configs" / "presets"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def is_url(text: str) -> bool:
    return "://" in text


def load_table(
    source: Path | Mapping[str, Any], releases_back: int = 0, depth: int = 0
) -> dict[str, Any]:
    """A source laid over all that it extends.

    `extends` remains only if it names something without a table: a graph file or a backend.
    With `releases_back`, a preset is taken as it was that many changes ago.
    """
    if isinstance(source, Path):
        table, folder = _read_table(source, releases_back), source.parent
    else:
        table, folder = dict(source), Path()
    with naming(source if isinstance(source, Path) else "Source"):
        check_names(table)
        base = table.pop("extends", None)
        if not isinstance(base, str | None):
            raise InputError("`extends` must be text, such as a preset's name.")
        if depth > _MAX_EXTENDS:
            raise InputError("the files extend each other in a loop.")
    if base is None:
        return table
    if base == "protocol" or is_url(base):
        return merge({**PROTOCOL, "url": base} if is_url(base) else PROTOCOL, table)
    if base in presets():
        return _extended(load_table(presets()[base], releases_back, depth + 1), table)
    if base.lower().endswith(".toml"):
        return _extended(load_table(folder / base, releases_back, depth + 1), table)
    return {**table, "extends": str(folder / base) if os.path.isfile(folder / base) else base}


def _read_table(path: Path, releases_back: int) -> dict[str, Any]:
    from estimation.reading.files.toml import read_toml

    table, changes = read_toml(path), path.parent / "former" / path.name
    if releases_back and path in presets().values() and changes.exists():
        for change in read_toml(changes)["before"][:releases_back]:
            table = _undone(table, change)
    return table


def _extended(base: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return the merged table, without offers whose requests were replaced and not stated anew."""

    def is_replaced(role: str) -> bool:
        table = changes.get(role)
        return isinstance(table, Mapping) and not {"path", "body"}.isdisjoint(table)

    def without(table: Any, *keys: str) -> Any:
        if not isinstance(table, dict):
            return table
        return {key: value for key, value in table.items() if key not in keys}

    base = dict(base)
    for role in {"neighbors", "out", "in"} & base.keys():
        if is_replaced(role):
            base[role] = without(base[role], "seek", "profiles")
        elif is_replaced("profile"):
            base[role] = without(base[role], "profiles")
    if is_replaced("profile"):
        base = without(base, *({"batch", "random"} - changes.keys()))
    return merge(base, changes)


def _undone(table: Mapping[str, Any], before: Mapping[str, Any]) -> dict[str, Any]:
    """The table with some keys as they were before. `false` stands for a key that was absent."""
    undone = dict(table)
    for key, value in before.items():
        if value is False:
            del undone[key]
        else:
            undone[key] = _undone(table.get(key, {}), value) if isinstance(value, dict) else value
    return undone


def merge(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Return `base` with `changes` laid over it.

    Tables are merged key by key, and `false` removes one. New rules go first, where they win.
    """
    merged = dict(base)
    for key, value in changes.items():
        old = merged.get(key)
        if value is False and (isinstance(old, Mapping) or key in ("batch", "random")):
            merged.pop(key, None)
        elif isinstance(old, Mapping) and isinstance(value, Mapping):
            other_paging = key == "paging" and value.get("by", old.get("by")) != old.get("by")
            merged[key] = value if other_paging else merge(old, value)
        elif key == "rules" and isinstance(old, list) and isinstance(value, list):
            merged[key] = value + old
        else:
            merged[key] = value
    return merged


def plan_api(table: Mapping[str, Any], params: Mapping[str, str]) -> SourcePlan:
    """Return the plan for an API, from its table and the values of its parameters."""
    spec = _completed(to_spec(fill_params(table, params)))
    plain = msgspec.json.decode(msgspec.json.encode(spec))
    text = msgspec.json.encode(plain).decode()
    named = Secrets.named_in(spec.headers, spec.query, spec.auth.references, path=spec.auth.file)
    for secrets in (named, Secrets.in_environment()):
        if name := secrets.found_in(text):
            raise InputError(f"it holds the value of {name}, which would be stored with the crawl.")
    access, crawl = _take_access(plain), plain.pop("crawl", {})
    for key in ("name", "population", "needs_contact", "params"):
        plain.pop(key, None)
    sizes = {size for each in spec.lists.values() for size in (each.paging.size, each.cap) if size}
    url = spec.url or ""
    source = Source(
        name=f"{spec.name} ({URL(url).host_port_subcomponent})" if spec.name else url,
        links=spec.links or "undirected",
        population=spec.population,
        page_sizes=tuple(sorted(sizes)),
        definition={"kind": "api", **plain},
        offers=offers_in(spec),
    )
    rate, in_flight = spec.limits.rate, spec.limits.max_in_flight
    return SourcePlan(source=source, access=access, rate=rate, max_in_flight=in_flight, crawl=crawl)


def _completed(spec: SourceFile) -> SourceFile:
    """Return the source checked, with its URL, kind of links, contact and tokens decided."""
    if spec.url is None:
        raise InputError("it needs `url`, the address that all paths are added to.")
    # A host is often pasted with its scheme.
    url = clean_base_url(re.sub(r"^https?://(?=https?://)", "", spec.url))
    check_spec(spec)
    spec = replace(
        spec,
        url=url,
        links=_link_kind(spec),
        contact=spec.contact or os.environ.get("FAIRCRAWL_CONTACT", "").strip() or None,
    )
    spec = _settle_auth(spec)
    check_spec(spec)
    if spec.needs_contact and not spec.contact and not is_loopback(url):
        raise InputError(
            "the API's operators should be able to reach you. Give an email address or a URL with "
            "--contact or FAIRCRAWL_CONTACT; it is sent in the User-Agent header."
        )
    return spec


def _take_access(plain: dict[str, Any]) -> dict[str, Any]:
    """Remove from a source's table the keys that do not decide the graph, and return them."""
    access = {key: plain.pop(key) for key in ACCESS_KEYS if key in plain} | take_offers(plain)
    # A value such as a language decides the graph, while a key may be added or dropped.
    query = plain.pop("query", {})
    if keys := {name: query.pop(name) for name in list(query) if "${" in query[name]}:
        access["query"] = keys
    if query:
        plain["query"] = query
    return access


def spec_of(plan: SourcePlan) -> SourceFile:
    """Return the source that `plan_api` made this plan from, for a worker."""
    table = merge(plan.source.definition, plan.access)
    del table["kind"]
    return to_spec(table)


def _link_kind(spec: SourceFile) -> LinkKind:
    possible: tuple[LinkKind, ...] = ("undirected", "out")
    if spec.out:
        possible = ("union", "mutual", "out") if spec.in_ else ("out",)
    if spec.links is not None and spec.links not in possible:
        raise InputError(
            f"links cannot be {spec.links!r} here, only {' or '.join(possible)}. `union` and "
            "`mutual` combine an [out] list with an [in] list."
        )
    return spec.links or possible[0]


def _settle_auth(spec: SourceFile) -> SourceFile:
    """Return the source with its optional secrets decided. No message quotes a value."""
    auth = _checked_auth(spec.auth, spec.url or "")
    headers, query = spec.headers, spec.query
    # A token of [auth] takes the place of the fixed one, which a preset may require.
    if auth.references and auth.param:
        query = {name: value for name, value in query.items() if name != auth.param}
    elif auth.references:
        headers = {name: it for name, it in headers.items() if name.lower() != auth.header.lower()}
    return replace(
        spec,
        auth=auth,
        headers=settle_references(headers, "headers"),
        query=dict(settle_references(query, "query")),
    )


def _checked_auth(auth: Auth, base: str) -> Auth:
    if bool(auth.tokens) + (auth.file is not None) + (auth.oauth is not None) > 1:
        raise InputError("[auth] takes only one of `tokens`, `file` and `oauth`.")
    for key, text in auth.references.items():
        if not variable_in(text) and key != "oauth.client_id":
            # A path in the source would let its author, or a writer to Redis, send any file.
            content = "the file's path" if key == "file" else "the secret"
            raise InputError(
                f"auth.{key} must name a variable, as ${{FAIRCRAWL_NAME}}, that holds {content}."
            )
    settled = settle_references(auth.references, "auth")
    oauth = auth.oauth
    if oauth and not {"oauth.client_id", "oauth.client_secret"} <= settled.keys():
        oauth = None
    if oauth:
        client_id, secret = settled["oauth.client_id"], settled["oauth.client_secret"]
        url = _token_url(oauth, base)
        oauth = replace(oauth, url=url, client_id=client_id, client_secret=secret)
    tokens = tuple(text for key, text in settled.items() if key.startswith("tokens"))
    return replace(auth, tokens=tokens, file=settled.get("file"), oauth=oauth)


def _token_url(oauth: OAuth, base: str) -> str:
    for name, value in oauth.form.items():
        if looks_secret(name) or "FAIRCRAWL_" in value:
            raise InputError(f"auth.oauth.form.{name} cannot hold a secret: it would be stored.")
    try:
        url = URL(urljoin(base, oauth.url))
        is_private = url.scheme == "https" or (
            url.scheme == "http" and (is_loopback(str(url)) or url.origin() == URL(base).origin())
        )
        is_plain = url.host and "@" not in url.raw_authority and "FAIRCRAWL_" not in oauth.url
        if is_private and is_plain and not any(map(looks_secret, url.query)):
            return str(url.with_fragment(None))
    except ValueError:
        pass
    raise InputError(
        "auth.oauth.url must be a path on the API's host, or an https:// URL, and hold no secret."
    )
