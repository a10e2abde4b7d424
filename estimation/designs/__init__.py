"""The sampling designs. Each has its rules, weights, checks and words here, and nowhere else."""

from estimation.base.errors import InputError
from estimation.designs import baselines, skim, traversal, walk
from estimation.designs.design import Design
from estimation.model.offers import Offers

DESIGNS: dict[str, Design] = {
    design.name: design
    for design in (
        traversal.BFS,
        traversal.DFS,
        traversal.FOREST_FIRE,
        traversal.SNOWBALL,
        traversal.RDS,
        walk.RW,
        walk.NBRW,
        walk.MHRW,
        skim.SKIM,
        baselines.UNIFORM,
        baselines.WEIGHTED,
    )
}

LIVE = tuple(name for name, design in DESIGNS.items() if design.is_live)
BASELINES = tuple(name for name in DESIGNS if name not in LIVE)
TRAVERSALS = tuple(name for name in LIVE if DESIGNS[name].depletes)
WALKS = tuple(name for name in LIVE if DESIGNS[name].has_walkers and DESIGNS[name].ticket == "node")

REHEARSED = ("bfs", "calibrated-bfs", "nbrw", "mhrw")
REHEARSED_BY_REQUESTS = ("skim", "nbrw", "mhrw", "calibrated-bfs", "bfs")
"""What a study compares by default, where its budgets are nodes and where they are requests."""


def design_named(name: str, among: tuple[str, ...] = tuple(DESIGNS)) -> Design:
    if name not in among:
        raise InputError(f"Unknown method {name!r}. Choose one of: {', '.join(among)}.")
    return DESIGNS[name]


def recommended_method(offers: Offers | None, links: str, obstacle: str | None) -> tuple[str, str]:
    """The method that gives the most for each request, and why."""
    offers = offers or Offers()
    if links == "out":
        return "bfs", "out-links alone can only be collected: no method corrects their bias"
    if links == "mutual":
        return "nbrw", f"skim cannot follow links = {links}"
    if obstacle:
        return "nbrw", f"skim needs counts and lists that agree, and {obstacle}"
    gains = {
        "profiles in lists": any(each.profiles for each in offers.lists),
        "seeking": any(each.seek for each in offers.lists),
        "batches": offers.batch > 1,
        "random nodes": offers.random is not None,
    }
    if used := [name for name, is_offered in gains.items() if is_offered]:
        return "skim", f"it uses what the API offers: {', '.join(used)}"
    return "nbrw", "the source offers only whole lists"
