"""What `estimate` and `compare` return: their rows as a tree, with the names of `--json`."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from math import isfinite
from typing import Any, ClassVar, Literal

from estimation.model.findings import Finding
from estimation.model.rows import Row, Verdict


@dataclass(frozen=True)
class Estimator:
    """How a sample was weighted, and the words for that."""

    name: str
    sentence: str
    """For the methods text: what was done to this sample."""
    blocks: str = ""
    """What its replicates leave out, with the citation for that kind of jackknife."""
    allowances: tuple[str, ...] = ()
    """Those that widened its intervals."""
    raw: str = "before correction"
    """Follows the uncorrected mean."""
    reweights: bool = True
    is_census: bool = False
    suffix: str = ""
    """Follows the method's title."""
    rows_are: Literal["fetched", "seen"] = "fetched"
    """Nodes are seen if their profiles came with a reply that was about something else."""


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """One quantity, as sampled and as corrected."""

    raw: float
    """With no correction: over a traversal's nodes, or over a walk's steps."""
    estimate: float
    low: float | None = None
    """With `high`, the interval. Both are None where none can be given honestly."""
    high: float | None = None
    verdict: Verdict = "unreliable"
    """How far to trust this number. Publish its interval only if it is `reliable`."""


@dataclass(frozen=True, kw_only=True)
class Total:
    """A count or sum over the whole population."""

    estimate: float
    low: float | None = None
    high: float | None = None
    verdict: Verdict = "unreliable"


@dataclass(frozen=True, kw_only=True)
class DegreeShare(Estimate):
    """The share of nodes that have one degree."""

    degree: int


@dataclass(frozen=True, kw_only=True)
class NumericAttribute(Estimate):
    """The mean of an attribute over the nodes that have a value."""

    missing: int = 0
    """Fetched nodes whose value is absent, NaN or infinite."""
    quantiles: dict[str, Estimate] = field(default_factory=dict)
    """By probability: `0.1`, `0.25`, `0.5`, `0.75` and `0.9`."""
    total: Total | None = None
    """The sum over all nodes that have a value. It needs the graph's size."""


@dataclass(frozen=True, kw_only=True)
class CategoricalAttribute:
    """The share of each value among the nodes that have one, largest first."""

    shares: dict[str, Estimate]
    missing: int = 0
    other: Estimate | None = None
    """The joint share of the values that are too many to list."""
    totals: dict[str, Total] = field(default_factory=dict)
    """The number of nodes with each value. It needs the graph's size."""


Attribute = NumericAttribute | CategoricalAttribute


@dataclass(frozen=True, kw_only=True)
class Group:
    """Estimates for the nodes that share one value of the `by` attribute."""

    sample_size: int
    share: Estimate
    mean_degree: Estimate
    attributes: dict[str, Attribute]


@dataclass(frozen=True, kw_only=True)
class Difference(Total):
    """`value` minus `reference`: a group against another, or a second crawl against the first."""

    value: float
    reference: float


@dataclass(frozen=True, kw_only=True)
class Differences:
    """How one group differs."""

    mean_degree: Difference
    attributes: dict[str, Difference | dict[str, Difference]]
    """For a number its mean, and for a category the share of each value that both sides have."""


@dataclass(frozen=True, kw_only=True)
class Subpopulation:
    """The nodes that meet a condition."""

    where: str
    sample_size: int
    share: Estimate
    """Among the nodes of which it can be told whether they meet it."""
    size: Total | None


@dataclass(frozen=True, kw_only=True)
class Homophily(Estimate):
    """Newman's assortativity by an attribute: 1 if links join only like values, 0 if by chance."""

    same: Estimate | None = None
    """For a category, the share of links whose ends have the same value."""


@dataclass(frozen=True, kw_only=True)
class TopologyEstimate:
    """What one arbitrary-topology estimator makes of a sample."""

    mean_degree: float | None
    """None if the sample does not determine it."""
    nodes_used: int
    note: str
    """Why there is no value, or why not to lean on it."""
    verdict: Literal["unreliable"] = "unreliable"


@dataclass(frozen=True, kw_only=True)
class Diagnostics:
    """The figures behind the verdict. One that does not apply is None."""

    walkers: int | None = None
    steps: int | None = None
    """Steps used, after the burn-in."""
    burn_in_steps: int | None = None
    """Steps dropped from the starts of all walks together."""
    effective_sample_size: float | None = None
    """How many uniformly drawn nodes would give the mean degree as precisely."""
    r_hat: float | None = None
    """The largest R-hat over degree and the attributes. Near 1 is good."""
    overlap_ratio: float | None = None
    """How much more a walker meets its own earlier path than another's. Near 1 is good."""
    drift_ratio: float | None = None
    """How much more walkers meet each other early than late. Near 1 is good."""
    trap_share: float | None = None
    """The part of the walk's weight from stars in which one walker was caught. Near 0 is good."""
    mutual_share: float | None = None
    """The share of links between fetched nodes that both ends list."""
    assumptions: dict[str, bool] = field(default_factory=dict)
    """What the design assumes, and whether the sample could test it."""


class Tabulated:
    """A tree of estimates that keeps the rows which it was made of."""

    # No field, so that the fields are the JSON and equal samples give equal results.
    _rows: tuple[Row, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """Plain values for JSON, with no NaN or infinity."""
        found: dict[str, Any] = plain(self)
        return found


@dataclass(frozen=True, kw_only=True, repr=False)
class ResultData(Tabulated):
    """Estimates with their verdicts. The public `Result` adds the ways to show them."""

    method: str
    sample_size: int
    """Distinct nodes whose neighbours were fetched, those of a calibration walk included."""
    verdict: Verdict
    """On the sample as a whole and its mean degree. Each estimate also has its own."""
    reasons: tuple[str, ...]
    """Why this verdict. Never empty."""
    advice: tuple[str, ...]
    """What to do next."""
    warnings: tuple[str, ...]
    """What to read whatever the verdict, among them why single estimates are not reliable."""
    notes: tuple[str, ...]
    """How the sample was read and weighted, and what was left out."""
    findings: tuple[Finding, ...] = ()
    """All of the above with their codes and figures, for programs."""
    population: str
    """Which nodes the estimates describe."""
    subpopulation: Subpopulation | None = None
    """Given `where`: how large a part of the graph the estimates are narrowed to."""
    estimator: str
    level: float
    """The confidence level of every interval."""
    mean_degree: Estimate
    mean_listed_degree: Estimate | None = None
    """Where `mean_degree` is of declared counts and the lists differ from those: the mean number of
    links that lists name within the population."""
    mean_degree_range: tuple[float, float] | None = None
    """For a model-based result with no interval: where the truth lay in nine of ten such crawls of
    real graphs. It is not a confidence interval."""
    graph_size: Total | None
    """The population's size as the data give it, never the stated one."""
    graph_size_note: str
    """How `graph_size` was found, or why it is not estimable."""
    stated_graph_size: int | None
    edges: Total | None
    """Half the sum of all degrees. Like every total, it rests on the stated size if that fits."""
    clustering: Estimate | None
    """The average clustering coefficient, with 0 for nodes of degree 1."""
    assortativity: Estimate | None = None
    """The correlation between the degrees at the two ends of a link."""
    reciprocity: Estimate | None = None
    """On a directed source, the share of links that are returned."""
    degree_quantiles: dict[str, Estimate]
    degree_distribution: tuple[DegreeShare, ...]
    degree_ranges: dict[str, Estimate] = field(default_factory=dict)
    """The share of nodes in ranges of degree, such as `10 to 29`."""
    attributes: dict[str, Attribute]
    homophily: dict[str, Homophily] = field(default_factory=dict)
    mixing: dict[str, dict[str, dict[str, Estimate]]] = field(default_factory=dict)
    """By attribute and two values: the share of link ends that have one and face the other."""
    by: str | None
    groups: dict[str, Group]
    reference: str | None = None
    differences: dict[str, Differences] = field(default_factory=dict)
    """Each other group minus the group `reference`."""
    topology: dict[str, TopologyEstimate]
    """The arbitrary-topology estimates of the mean degree, for a depth-limited crawl."""
    diagnostics: Diagnostics
    outcomes: dict[str, int]
    """The number of nodes asked for, by status."""
    statistics: tuple[dict[str, Any], ...] = ()
    """The estimates that have no field of their own, as rows of `to_pandas`."""

    _estimator: ClassVar[Estimator]

    def __repr__(self) -> str:
        mean = self.mean_degree
        interval = "" if mean.low is None else f" [{mean.low:.4g}, {mean.high:.4g}]"
        return (
            f"<Result: {self.verdict}; {self.method}, {self.sample_size:,} nodes; "
            f"mean degree {mean.estimate:.4g}{interval}, raw {mean.raw:.4g}>"
        )


@dataclass(frozen=True, kw_only=True, repr=False)
class ComparisonData(Tabulated):
    """The second crawl minus the first. What either of them lacks is None, or left out."""

    verdict: Verdict
    """On the difference in mean degree. Each difference also has its own."""
    reasons: tuple[str, ...]
    advice: tuple[str, ...]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    findings: tuple[Finding, ...]
    level: float
    mean_degree: Difference
    mean_listed_degree: Difference | None = None
    graph_size: Difference | None
    edges: Difference | None
    clustering: Difference | None
    assortativity: Difference | None
    reciprocity: Difference | None
    attributes: dict[str, Difference | dict[str, Difference]]
    """For a number its mean, and for a category the share of each value."""
    homophily: dict[str, Difference]
    by: str | None
    groups: dict[str, Differences]
    statistics: tuple[dict[str, Any], ...] = ()

    def __repr__(self) -> str:
        gap = self.mean_degree
        interval = "" if gap.low is None else f" [{gap.low:+.4g}, {gap.high:+.4g}]"
        return f"<Comparison: {self.verdict}; mean degree {gap.estimate:+.4g}{interval}>"


def plain(value: object) -> Any:
    if is_dataclass(value):
        names = sorted((item.name for item in fields(value)), key=lambda name: name != "degree")
        return {name: plain(getattr(value, name)) for name in names}
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not isfinite(value) else value
