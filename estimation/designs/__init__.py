"""The sampling designs. Each has its rules, weights, checks and words here, and nowhere else."""

from estimation.base.errors import InputError
from estimation.designs import baselines, skim, traversal, walk
from estimation.designs.design import Design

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


def design_named(name: str, among: tuple[str, ...] = tuple(DESIGNS)) -> Design:
    if name not in among:
        raise InputError(f"Unknown method {name!r}. Choose one of: {', '.join(among)}.")
    return DESIGNS[name]
