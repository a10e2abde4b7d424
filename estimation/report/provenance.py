"""How a sample was drawn, and what it cost."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import pyarrow.compute as pc

from estimation.base.display import counted, duration
from estimation.designs import DESIGNS
from estimation.designs.settings import settings_in_use
from estimation.model.manifest import PSEUDONYMIZED, Manifest
from estimation.model.sample import SampleData
from estimation.model.settings import Settings

_MAX_STARTS_SHOWN = 200
_TIME_UNITS = {"d": 86_400, "h": 3_600, "m": 60}
_LINKS = {
    "undirected": "undirected",
    "union": "followed in either direction",
    "mutual": "only those that both ends list",
    "out": "outgoing only",
}


@dataclass(frozen=True)
class Provenance:
    facts: list[tuple[str, str]]
    definition: str
    """The source's definition as JSON, or nothing."""


@dataclass(frozen=True)
class Crawl:
    """What is told of a sample after its estimate, without its nodes."""

    manifest: Manifest
    ours: bool
    asked: int
    traversed: int
    dates: tuple[datetime, datetime] | None
    """Of the first and the last fetch. None if it was simulated, or another program's."""


def crawl_of(sample: SampleData) -> Crawl:
    manifest, dates = sample.manifest, None
    if manifest.started_at and manifest.updated_at:
        dates = _moments(manifest.started_at, manifest.updated_at)
    if sample.fetches and not sample.fetches["fetched_at"].null_count:
        ends = pc.min_max(sample.fetches["fetched_at"]).as_py()
        dates = ends["min"], ends["max"]
    return Crawl(manifest, is_ours(sample), len(sample), sample.traversed, dates)


def _moments(first: str, last: str) -> tuple[datetime, datetime] | None:
    try:
        return datetime.fromisoformat(first), datetime.fromisoformat(last)
    except ValueError:
        return None


def cost_text(crawls: Sequence[Crawl]) -> str:
    """Such as `3,120 requests in 2.5 h`. Empty unless it is known for every crawl."""
    costs = [cost for one in crawls if (cost := one.manifest.cost or one.manifest.least_cost)]
    if not costs or len(costs) < len(crawls):
        return ""
    is_least = any(not one.manifest.cost or one.manifest.cost.unconfirmed for one in crawls)
    text = "at least " * is_least + counted(sum(cost.requests for cost in costs), "request")
    seconds = sum(cost.seconds for cost in costs)
    return f"{text} in {duration(seconds)}" if seconds >= 1 and not is_least else text


def cost_rows(samples: Sequence[SampleData]) -> list[tuple[str, str, str]]:
    """The name, value and meaning of each figure, summed over the samples that recorded it."""
    known = [one for one in samples if one.manifest.cost or one.manifest.least_cost]
    if not known:
        return []
    costs = [one.manifest.spent for one in known]
    requests, nodes = sum(cost.requests for cost in costs), sum(map(len, known))
    meaning = f"{requests / nodes:.3g} for each node, pages and retries included."
    if 0 < requests < nodes:
        meaning = f"One for every {nodes / requests:.3g} nodes, pages and retries included."
    if len(known) < len(samples) or not all(one.manifest.cost for one in known):
        meaning += " A part of the cost was not recorded, so it was more."
    elif unconfirmed := sum(cost.unconfirmed for cost in costs):
        meaning += f" Up to {unconfirmed:,} more were sent just before a crash."
    rows = [("requests", f"{requests:,}", meaning)]
    dearest = [pc.max(one.fetches["requests"]).as_py() for one in known if one.fetches]
    if (most := max(filter(None, dearest), default=0)) > 2:
        rows.append(("most for one node", f"{most:,}", "Long lists take many pages."))
    if retries := sum(cost.retries for cost in costs):
        rows.append(("failed requests", f"{retries:,}", "Whether or not another try then worked."))
    if (seconds := sum(cost.seconds for cost in costs)) >= 1:
        rows.append(("time", duration(seconds), "While the crawl was running."))
    if pauses := sum(cost.pauses for cost in costs):
        paused = duration(sum(cost.paused_seconds for cost in costs))
        rows.append(
            ("of it waiting", paused, f"In {counted(pauses, 'pause')}, as for a rate limit.")
        )
    return rows


def provenance(sample: SampleData) -> Provenance:
    manifest = sample.manifest
    facts = {
        "source": manifest.source.name,
        "links": _LINKS[manifest.source.links],
        "method": f"{sample.method} ({DESIGNS[sample.method].title})",
    }
    if is_ours(sample):
        for name, value in as_typed(manifest.settings).items():
            text = ", ".join(value) if name == "start" else str(value)
            facts.setdefault(name.replace("_", " "), text)
    if manifest.source.name == PSEUDONYMIZED:
        facts.pop("seed", None)
    if len(manifest.settings.start) > _MAX_STARTS_SHOWN:
        facts["start"] = f"{len(manifest.settings.start):,} nodes, listed in manifest.json"
    elif manifest.start_aliases:
        facts["start given as"] = ", ".join(manifest.start_aliases)
    if manifest.stop:
        facts["why it stopped"] = manifest.stop.message
    elif is_ours(sample):
        facts["why it stopped"] = "The crawl was still running, or had been killed."
    for name, value in (
        ("started", manifest.started_at),
        ("last written", manifest.updated_at),
        ("written by", manifest.written_by),
    ):
        if value:
            moments = _moments(value, value)
            facts[name] = f"{moments[0]:%Y-%m-%d %H:%M:%S %Z}".strip() if moments else value
    definition = manifest.source.definition
    return Provenance(
        list(facts.items()),
        json.dumps(definition, indent=2, ensure_ascii=False) if definition else "",
    )


def as_typed(settings: Settings) -> dict[str, Any]:
    """The settings in use, with a time as `3h` and a precision as `5%`."""
    values = settings_in_use(settings)
    if seconds := settings.max_time:
        unit = next((unit for unit in _TIME_UNITS if seconds % _TIME_UNITS[unit] == 0), "s")
        values["max_time"] = f"{seconds / _TIME_UNITS.get(unit, 1):.12g}{unit}"
    if (
        settings.precision
        and float(text := f"{100 * settings.precision:g}") / 100 == settings.precision
    ):
        values["precision"] = f"{text}%"
    return values


def is_ours(sample: SampleData) -> bool:
    """Whether faircrawl drew it. Of another program's crawl, only the method is known."""
    return bool(sample.manifest.stop or sample.manifest.written_by)


def flags(options: Mapping[str, Any]) -> list[str]:
    """The command line's words for these keywords."""
    words = []
    for name, value in options.items():
        flag = name.replace("_", "-")
        if isinstance(value, bool) and name == "reference":
            words += ["--reference", str(value).lower()]
        elif isinstance(value, bool):
            words += [f"--{flag}"] if value else ["--no-header"] * (name == "header")
        elif isinstance(value, Mapping):
            words += [word for pair in value.items() for word in (f"--{flag}", _assignment(*pair))]
        elif name in ("start", "define") and not isinstance(value, str):
            words += [word for each in value for word in (f"--{flag}", each)]
        elif isinstance(value, list | tuple):
            words += [f"--{flag}", ",".join(map(str, value))]
        elif value is not None:
            words += [f"--{flag}", str(value)]
    return words


def _assignment(name: str, value: object) -> str:
    return f'"{name}"={value}' if " " in name else f"{name}={value}"
