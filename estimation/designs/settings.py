"""Which settings go with which design."""

from dataclasses import dataclass
from typing import Annotated, Any

import msgspec

from estimation.base.errors import InputError
from estimation.base.options import MAX_NODES, Option, declared, given_for, settle
from estimation.designs import DESIGNS, LIVE, design_named
from estimation.model.settings import MAX_WALKERS, Settings


@dataclass(frozen=True)
class _Choice:
    HEADING = Settings.HEADING

    method: Annotated[str, Option("M", f"One of {', '.join(LIVE)}.")]


SETTINGS = (_Choice, Settings)
"""The groups of options that decide which nodes are sampled."""


def users_of(option: str) -> list[str]:
    """The methods that a setting is limited to, or none if it is for all."""
    return [name for name, design in DESIGNS.items() if option in design.options]


def asks_calls(settings: Settings) -> bool:
    """Whether the crawl's tickets are calls of the API, rather than whole nodes."""
    return DESIGNS[settings.method].ticket == "call"


def settings_in_use(settings: Settings) -> dict[str, Any]:
    """The settings that bear on their method, as `crawl` would take them."""
    design = DESIGNS[settings.method]
    unused = {name for name in declared(Settings) if users_of(name)} - set(design.options)
    unused |= {name for name in ("start", "calibrate") if not getattr(settings, name)}
    unused |= {name for name in ("budget", "calibrate") if getattr(settings, name) == MAX_NODES}
    if not design.has_walkers and not settings.calibrate:
        unused.add("walkers")
    values = msgspec.structs.asdict(settings)
    return {name: it for name, it in values.items() if name not in unused and it is not None}


def make_settings(methods: tuple[str, ...] = LIVE, /, **given: Any) -> Settings:
    """The settings, checked. One that the method would ignore is refused rather than dropped."""
    design = design_named(str(given["method"]).lower(), methods)
    given = given_for(Settings, given | {"calibrate": given.get("calibrate") or None})
    for name in given:
        if (users := users_of(name)) and design.name not in users:
            raise InputError(
                f"{name} applies to {', '.join(users)}, not to {design.name}. Leave it out."
            )
    settings = settle(Settings, given, method=design.name)
    if not given.keys() & {"budget", "max_depth", "max_requests", "max_time", "precision"}:
        raise InputError(
            "Give --budget, the number of nodes to ask for, --max-requests or --precision."
        )
    if settings.precision_of and not settings.precision:
        raise InputError("--precision-of needs --precision, such as 5%.")
    if settings.precision and not design.is_live:
        raise InputError(f"precision applies to walks, not to {design.name}. Leave it out.")
    if settings.precision and "calibrate" in design.options and not settings.calibrate:
        # Only a walk can say how precise a traversal is, so one follows for as long as it takes.
        settings = msgspec.structs.replace(settings, calibrate=MAX_NODES)
    if settings.calibrate and not given.keys() & {"budget", "max_depth"}:
        raise InputError("A calibration walk begins where the traversal ends. Give --budget.")
    if len(settings.start) > settings.budget:
        raise InputError(
            f"The {len(settings.start)} start nodes are more than the budget of {settings.budget}. "
            "Raise the budget or give fewer."
        )
    if "walkers" in given or not design.has_walkers:
        return settings
    # A start that no walker leaves from would be a wasted request.
    walkers = min(max(settings.walkers, len(settings.start)), MAX_WALKERS)
    return msgspec.structs.replace(settings, walkers=walkers)
