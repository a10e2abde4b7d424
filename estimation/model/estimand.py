"""What a result's numbers are about."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from estimation.model.manifest import LinkKind, population_shown

_REACHES = {
    "component": "The nodes that can be reached from the start",
    "graph": "The nodes of the whole graph",
    "frame": "The nodes that the source's random draws can give, whether or not they have links",
}


@dataclass(frozen=True, kw_only=True)
class Estimand:
    """A population of nodes, and what counts as a node's degree."""

    degree: Literal["neighbors", "declared"] = "neighbors"
    """Its distinct neighbours, or the sum of the counts that its profile declares."""
    links: LinkKind | Literal["mixed"] = "undirected"
    reach: Literal["component", "graph", "frame"] = "component"
    shown: str | None = None
    """Which nodes the source can show, in its own words."""
    max_neighbors: int | None = None
    """Nodes with longer lists are outside the population."""
    where: str | None = None
    """A condition that the nodes meet."""

    def sentence(self, unavailable: Mapping[str, int], asked: int) -> str:
        """The population in words. `unavailable` counts the nodes left out, by their status."""
        text = _REACHES[self.reach]
        if lost := [f"{count:,} {status}" for status, count in unavailable.items() if count > 0]:
            text += (
                f", without the unavailable ones ({', '.join(lost)} of {asked:,} asked for) "
                "and paths through them. Degrees are as listed, so they count unavailable "
                "neighbours"
            )
        if self.degree == "declared":
            text += ". A node's degree is the number of links that the source declares for it"
        if self.where is not None:
            text += f". Only those with {self.where} count"
        shown = population_shown(self.shown, self.max_neighbors)
        return f"{text}." if shown is None else f"{text}. The source shows: {shown.rstrip('.')}."
