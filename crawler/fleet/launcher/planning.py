"""Gather a crawl's options from the caller, the source's TOML file and the defaults."""

import os
from dataclasses import dataclass
from typing import Any

from crawler.backends.base import SourcePlan
from crawler.backends.http.config import is_url
from crawler.backends.sources import plan_source
from crawler.fleet.shared.hygiene import valid_text
from crawler.fleet.shared.keys import check_name
from crawler.options import DumpOptions, FleetOptions, SourceOptions
from estimation.base.errors import InputError
from estimation.base.options import declared, flag_of, given_for, settle
from estimation.designs import DESIGNS, LIVE
from estimation.designs.settings import SETTINGS, make_settings
from estimation.dump.store import Store
from estimation.model.settings import Settings
from estimation.reading.options import GraphOptions

CRAWL_OPTIONS = (*SETTINGS, DumpOptions, SourceOptions, FleetOptions, GraphOptions)
_BEARING_ON_GRAPH = ("params", "max_neighbors", "links")


@dataclass(frozen=True, kw_only=True)
class CrawlPlan:
    """A crawl as the user asked for it, checked."""

    plan: SourcePlan
    source_words: tuple[str, ...]
    store: Store
    settings: Settings
    """With the start nodes as given, perhaps as handles."""
    dump: DumpOptions
    fleet: FleetOptions


def plan_crawl(source: Any, **given: Any) -> CrawlPlan:
    """Return the checked plan for the keywords of `crawl`, where None means not given.

    Nothing is sent or written.
    """
    # A switch that is off was not given either.
    switches = {name for name, option in declared(GraphOptions).items() if option.default is False}
    given = {name: value for name, value in given.items() if value or name not in switches}
    plan = plan_source(source, **given)
    options = {"rate": plan.rate, "max_in_flight": plan.max_in_flight, **plan.crawl}
    options |= {name: value for name, value in given.items() if value is not None}
    for name, meaning in (
        ("out", "the folder for the dump"),
        ("method", f"one of {', '.join(LIVE)}"),
    ):
        if options.get(name, "") == "":
            raise InputError(f"Give --{name}: {meaning}.")
    settings = make_settings(**options)
    DESIGNS[settings.method].check_source(plan.source)
    dump, fleet = settle(DumpOptions, options), settle(FleetOptions, options)
    if fleet.name is not None:
        check_name(fleet.name)
    return CrawlPlan(
        plan=plan,
        source_words=_words_for(source, plan, given),
        store=Store(dump.out),
        settings=settings,
        dump=dump,
        fleet=fleet,
    )


def _words_for(source: Any, plan: SourcePlan, given: dict[str, Any]) -> tuple[str, ...]:
    """Return the source and its options as words of a command. Planning has refused secrets."""
    if not isinstance(source, str | os.PathLike):
        return ()
    words = [plan.source.name if is_url(str(source)) else os.fspath(source)]
    options = settle(SourceOptions, given)
    chosen = {name: getattr(options, name) for name in _BEARING_ON_GRAPH}
    # A command that is pasted must not be harder on the API than the first one was.
    chosen |= {name: given.get(name) for name in ("rate", "max_in_flight")}
    for name, value in (chosen | given_for(GraphOptions, given)).items():
        flag, _, opposite = (declared(*CRAWL_OPTIONS)[name].flag or flag_of(name)).partition("/")
        if isinstance(value, dict):
            words += [word for key, text in value.items() for word in (flag, f"{key}={text}")]
        elif isinstance(value, bool):
            words += filter(None, [flag if value else opposite])
        elif value is not None:
            words += [flag, str(value)]
    return tuple(map(valid_text, words))
