"""One row for each estimate. Verdicts, groups, differences and all outputs follow from rows."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import msgspec

from estimation.base.arrays import FloatArray

Verdict = Literal["reliable", "model-based", "unreliable"]
Scale = Literal["number", "quantile", "share", "count", "coefficient"]

KEYS = ("attribute", "value", "facing", "group", "minus")
"""What tells the rows of one quantity apart."""


class Estimated(NamedTuple):
    """The numbers of one estimate, before it has a name or a verdict."""

    raw: float | None
    """None for a count or a sum, which has no meaning without the correction."""
    estimate: float
    low: float | None = None
    high: float | None = None
    replicates: FloatArray | None = None
    """Its value under the full sample's weights, and then under each replicate's."""


@dataclass(frozen=True)
class Quantity:
    """A kind of estimate. Its texts are format strings over a row's `KEYS`."""

    name: str
    label: str
    scale: Scale = "number"
    scopes: tuple[str, ...] = ()
    """A finding with one of these scopes bears on it."""
    section: str = "Other statistics"
    """The title of its table in the terminal and the report. Empty if it has none."""
    heading: str = ""
    """The line that its rows stand under, if there are several for each attribute."""
    subject: str = ""
    """How a note calls it where it has no interval. Empty if it needs no such note."""
    compared: bool = False
    """Whether groups and crawls get their difference in it."""

    def row(self, numbers: Estimated, **fields: Any) -> "Row":
        """The row for these numbers. `fields` are those of `Row`, such as its `attribute`."""
        scopes = tuple([scope.format_map(fields) for scope in self.scopes])
        return Row(self, *numbers, scopes=scopes, **fields)


class Row(msgspec.Struct, frozen=True, eq=False):
    quantity: Quantity
    raw: float | None
    estimate: float
    low: float | None
    high: float | None
    replicates: FloatArray | None
    scopes: tuple[str, ...] = ()
    verdict: Verdict = "unreliable"

    attribute: str | None = None
    value: str | None = None
    """Of the attribute; or the probability of a quantile, or a range of degrees."""
    facing: str | None = None
    """The value at the other end of a link."""
    group: str | None = None
    minus: str | None = None
    """The group that was subtracted."""

    sides: tuple[float, float] | None = None
    """Of a difference: the estimate that was subtracted, and the one that it was taken from."""
    nodes: int = 0
    """Of a group's share: the sampled nodes in the group."""
    missing: int = 0
    """Sampled nodes that have no value of the attribute."""
    resolution: float = 0
    """The smallest change that its digits should show, where it has no interval to tell."""
    parts: dict[str, float] | None = None
    """The shares of its interval's width that are scatter and each allowance, if asked for."""

    @property
    def key(self) -> tuple[str | None, ...]:
        """Equal for the rows that estimate one thing in two groups or two crawls."""
        return self.quantity.name, self.attribute, self.value, self.facing

    def record(self) -> dict[str, Any]:
        """Plain values, under the names of the columns of `to_pandas`."""
        name = self.quantity.name + "_difference" * (self.minus is not None)
        fields = (*KEYS, "raw", "estimate", "low", "high", "verdict")
        first, second = self.sides or (None, None)
        record = {"quantity": name, **{field: getattr(self, field) for field in fields}}
        return record | {"first": first, "second": second}
