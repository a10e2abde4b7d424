"""A sample as users get it."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from estimation.analysis.preparing import analyse
from estimation.api.loading import changed, load
from estimation.base.errors import InputError
from estimation.base.public import public
from estimation.designs import DESIGNS
from estimation.designs.design import Design
from estimation.designs.options import WeightOptions
from estimation.findings import Findings
from estimation.model.call_log import CallLog
from estimation.model.sample import SampleData
from estimation.reading.files.options import Column, FilePath
from estimation.reading.options import CrawlOptions

if TYPE_CHECKING:
    import networkx
    import pandas
    from matplotlib.figure import Figure


class Sample(SampleData):
    """What `simulate`, `crawl` and `read_sample` return, and `estimate` takes."""

    @property
    def traits(self) -> Design:
        """The design that drew it."""
        return DESIGNS[self.method]

    @property
    def skim(self) -> CallLog | None:
        """The same as `call_log`."""
        return self.call_log

    @public(WeightOptions)
    def to_arrow(
        self,
        *,
        graph_size: int | None = None,
        fraction: float | None = None,
        exact_size: bool = False,
        burn_in: float | None = None,
        weights: str | None = None,
    ) -> pa.Table:
        """The node table with the weights that correct the bias, for pandas, Polars or DuckDB.

        Args:

        Returns:
            One row per node asked for. A column's mean by `weight` is its corrected mean. Weights
            sum to the graph's size where that is known and to 1 otherwise, and are 0 for nodes
            that `estimate` leaves out.

        Raises:
            InputError: As for `estimate`.

        Example:
            >>> sample = faircrawl.simulate(graph, method="bfs", budget=300)
            >>> round(sum(sample.to_arrow(graph_size=2000)["weight"].to_pylist()))
            2000
        """
        given = dict(locals())
        from estimation.export.objects import weight_columns, weighted_nodes

        return weighted_nodes(self, weight_columns(analyse([given.pop("self")], **given)))

    @public(WeightOptions)
    def to_pandas(
        self,
        *,
        graph_size: int | None = None,
        fraction: float | None = None,
        exact_size: bool = False,
        burn_in: float | None = None,
        weights: str | None = None,
    ) -> "pandas.DataFrame":
        """The table of `to_arrow`, as a DataFrame.

        Args:

        Returns:
            One row per node asked for, with its `weight`.

        Raises:
            InputError: As for `estimate`.

        Example:
            >>> faircrawl.simulate(graph, method="bfs", budget=300).to_pandas()["weight"].size
            300
        """
        given = dict(locals())
        del given["self"]
        return self.to_arrow(**given).to_pandas()

    @public(WeightOptions)
    def to_networkx(
        self,
        *,
        traversal_only: bool = False,
        graph_size: int | None = None,
        fraction: float | None = None,
        exact_size: bool = False,
        burn_in: float | None = None,
        weights: str | None = None,
    ) -> "networkx.Graph":
        """The sampled subgraph: the fetched nodes and all links among them.

        Args:
            traversal_only: Leave a calibration walk out.

        Returns:
            A `Graph`, or a `DiGraph` if only out-lists were crawled. Nodes carry the columns of
            `to_arrow`. `degree` is the true one, and is larger than the degree in this subgraph.

        Raises:
            InputError: As for `estimate`, or the sample holds no neighbour lists.

        Example:
            >>> len(faircrawl.simulate(graph, method="bfs", budget=300).to_networkx())
            300
        """
        given = dict(locals())
        from estimation.export.objects import sampled_subgraph

        return sampled_subgraph(given.pop("self"), **given)

    def plot(self) -> "Figure":
        """How the estimate of the mean degree settled, and how each walker went, as a figure."""
        from estimation.analysis.summarising import summarise
        from estimation.report.plots import plot_sample

        return plot_sample(self, summarise(analyse([self])))

    def _repr_html_(self) -> str:
        from estimation.report.cells import sample_cell

        return sample_cell(self)


def as_sample(data: SampleData) -> Sample:
    if isinstance(data, Sample):
        return data
    return Sample(**{field.name: getattr(data, field.name) for field in fields(data)})


@public(CrawlOptions)
def read_sample(
    source: Sample | FilePath | Any,
    *,
    method: str | None = None,
    layout: str | None = None,
    columns: str | Sequence[str] | None = None,
    degree_column: Column | None = None,
    neighbors_column: Column | None = None,
    walker_column: Column | None = None,
    count_column: Column | None = None,
    fetched: FilePath | None = None,
    directed: bool = False,
    drop_invalid: bool = False,
    odd_lines: str | None = None,
    attributes: FilePath | Any | None = None,
    id_column: Column | None = None,
    source_column: Column | None = None,
    target_column: Column | None = None,
    header: bool | None = None,
    skip_lines: int = 0,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    member: str | None = None,
) -> Sample:
    """Read a dump of faircrawl's, or the crawl of another program.

    The options are for other programs' crawls, and apart from `method` are rarely needed until an
    error names one.

    Args:
        source: A dump's folder or `s3://` URL; a text, JSON Lines, Parquet or xlsx file; or a
            pandas, Polars or Arrow table.

    Returns:
        The sample. Its `notes` say how it was read, and its `warnings` what is in doubt.

    Raises:
        InputError: The source is missing, damaged, past a limit or ambiguous, or has invalid rows.

    Example:
        >>> _ = Path("old.csv").write_text("id,degree\\nann,12\\nbob,3\\n")
        >>> faircrawl.read_sample("old.csv", method="bfs")
        <Sample: bfs, 2 nodes>
    """
    given = changed(locals())
    if isinstance(source, list | tuple):
        raise InputError(
            "Expected a Sample, a path, or a pandas, Polars or Arrow table, not a list. Read one "
            "crawl at a time, or make a table with a row for each fetched node or step."
        )
    (sample,) = load(source, given, findings := Findings())
    if said := tuple(finding.message for finding in findings.found):
        sample = replace(sample, notes=sample.notes + said)
    return as_sample(sample)
