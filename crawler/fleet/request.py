"""Gather a crawl's options from the caller, the source's TOML file and the defaults."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from crawler.backends.base import SourcePlan
from crawler.backends.sources import plan_source
from crawler.fleet.options import FleetOptions
from crawler.samplers.settings import MAX_NODES, make_settings, whole_number
from estimation.dump.store import Store
from estimation.errors import InputError
from estimation.manifest import TRAVERSALS, WALKS, Settings

_SOURCE_OPTIONS = ("params", "contact", "timeout", "retries", "max_neighbors", "links")


@dataclass(frozen=True, kw_only=True)
class Request:
    """A crawl as the user asked for it, checked."""

    plan: SourcePlan
    store: Store
    settings: Settings
    """With the start nodes as given, perhaps as handles."""
    graph_size: int | None
    retry_failed: bool
    fleet: FleetOptions


def make_request(source: Any, *, reading: Mapping[str, Any], **given: Any) -> Request:
    """From the keywords of `crawl`, where None means not given. Nothing is sent or written."""
    of_source = {name: given.pop(name) for name in _SOURCE_OPTIONS}
    plan = plan_source(source, **of_source, graph_options=reading)
    options = {"rate": plan.rate, "max_in_flight": plan.max_in_flight, **plan.crawl}
    options = {
        name: value for name, value in [*options.items(), *given.items()] if value is not None
    }
    if "max_depth" in options:
        options.setdefault("budget", MAX_NODES)
    for name, meaning in (
        ("out", "the folder for the dump"),
        ("method", f"one of {', '.join(TRAVERSALS + WALKS)}"),
        ("budget", "the number of nodes to ask for"),
    ):
        if options.get(name, "") == "":
            raise InputError(f"Give --{name}: {meaning}.")
    out = options.pop("out")
    if not isinstance(out, str | os.PathLike):
        raise InputError(f"out must be a folder or an S3 URI, not {out!r}.")
    of_fleet = {
        field.name: options.pop(field.name)
        for field in fields(FleetOptions)
        if field.name in options
    }
    size, retry_failed = options.pop("graph_size", None), options.pop("retry_failed", False)
    return Request(
        plan=plan,
        settings=make_settings(**options),
        graph_size=None if size is None else whole_number("graph_size", size, 1, 2**62),
        retry_failed=retry_failed,
        fleet=FleetOptions(**of_fleet),
        store=Store(out),
    )
