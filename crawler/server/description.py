"""The TOML source under which a crawl uses all that the modelled API offers."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from crawler.server.routes import ELSEWHERE, LIST_ROUTES
from crawler.simulation.api import ApiModel
from estimation.base.errors import InputError
from estimation.base.output import check_destination, writing

_FIRST_LINE = b"# Written by faircrawl serve --describe, which may replace this file.\n"


def source_of(model: ApiModel, url: str, rate: float | None = None) -> dict[str, Any]:
    """The source as a mapping, which `crawl` takes as it is."""
    offers = model.offers
    source: dict[str, Any] = {
        "name": model.graph.name,
        "url": url,
        "attributes": "attributes",
        # Every start is an id already, so no request is spent on looking it up.
        "resolve": {"unless": "(?s).*"},
        "profile": {"path": "/profile?id={id}", "id": "id"},
        **{name: _list_table(model, LIST_ROUTES[name]) for name in model.names},
    }
    rules: list[dict[str, Any]] = [{"status": 403, "means": "hidden"}]
    if model.api.max_neighbors:
        source["max_neighbors"] = model.api.max_neighbors
    if rate:
        source["limits"] = {"rate": rate}
    if offers.batch > 1:
        batch = {"path": "/profiles?id={ids}", "separator": "&id=", "items": "nodes"}
        source["batch"] = batch | {"size": offers.batch}
    if random := offers.random:
        if random.ids:
            first, last = random.ids
            source["random"] = {"path": "/numbered?number={id}", "first": first, "last": last}
        else:
            call = {"path": "/random?seed={seed}", "items": "nodes", "id": "id"}
            source["random"] = call | {"profiles": random.profiles}
        rules.append({"on": "profile", "body": "hidden", "means": "hidden"})
    return source | {"rules": rules}


def _list_table(model: ApiModel, route: str) -> dict[str, Any]:
    api = model.api
    table: dict[str, Any] = {"path": f"/{route}?id={{id}}", "items": "nodes"}
    if model.offers.lists:
        table["declared"] = route
    if api.profiles:
        table |= {"id": "id", "profiles": True}
    if api.remote:
        table["keep"] = f"!ends_with({'id' if api.profiles else '@'}, '{ELSEWHERE}')"
    if api.overcount or api.unlisted or api.list_depth:
        table["filtered"] = True
    if api.page_size and api.seek:
        table["paging"] = {"by": "page", "more": "more", "size": api.page_size, "seek": True}
    elif api.page_size:
        table["paging"] = {"by": "cursor", "param": "cursor", "next": "next", "size": api.page_size}
    return table


def check_source_path(path: Path) -> None:
    if path.suffix.lower() != ".toml":
        raise InputError(f"{path} must end in .toml, or `crawl` will take it for a graph file.")
    check_destination(path)


def write_source(source: Mapping[str, Any], path: Path) -> None:
    plain, tables = [], []
    for name, value in source.items():
        if isinstance(value, dict):
            tables += ["", f"[{name}]", *_pairs(value)]
        elif isinstance(value, list):
            tables += [line for table in value for line in ("", f"[[{name}]]", *_pairs(table))]
        else:
            plain += _pairs({name: value})
    text = "\n".join([*plain, *tables, ""])
    with writing(path, may_replace=_is_ours, remedy="Name another file.") as file:
        file.write(_FIRST_LINE + text.encode(errors="replace"))


def _pairs(table: Mapping[str, Any]) -> list[str]:
    return [f"{key} = {_toml(value)}" for key, value in table.items()]


def _toml(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(_pairs(value)) + " }"
    # TOML writes plain values as JSON does, except that it also escapes DEL.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _is_ours(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(_FIRST_LINE)) == _FIRST_LINE
