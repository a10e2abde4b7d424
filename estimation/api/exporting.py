"""From a crawl to a file or a folder for other tools, or for other people."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from estimation.analysis.definitions import define, with_attributes
from estimation.analysis.expressions import nearest
from estimation.analysis.options import Questions, make_options
from estimation.analysis.preparing import analyse
from estimation.analysis.summarising import summarise
from estimation.api.loading import is_own, load
from estimation.base.errors import InputError
from estimation.base.options import declared, given_for
from estimation.base.output import writing
from estimation.export.files import Destination, plan_export, write_export
from estimation.export.objects import weight_columns, without_calibration
from estimation.export.pseudonyms import read_key
from estimation.export.replicates import replicate_weights, survey_script
from estimation.export.sharing import pseudonymized
from estimation.findings import Findings
from estimation.model.columns import NODE_SCHEMA
from estimation.model.sample import SampleData
from estimation.reading.options import CrawlOptions

_ALWAYS = ("id", "weight", "visits", "subgraph_degree", *NODE_SCHEMA.names)
"""Names that `keep` may hold besides those of attributes."""


@dataclass(frozen=True, kw_only=True)
class Export:
    """What to write, besides the options for reading and weighting."""

    edges: bool = False
    traversal_only: bool = False
    replicates: bool = False
    pseudonymize: bool = False
    key_file: Path | None = None
    keep: str | None = None
    force: bool = False


def export(source: Any, path: Path, wanted: Export, given: dict[str, Any]) -> list[str]:
    """Write it, and return what to tell the user."""
    destination = plan_export(path, edges=wanted.edges)
    _check(destination, wanted, given)
    pseudonyms, key_note = read_key(wanted.key_file) if wanted.pseudonymize else (None, "")
    sample, keep = _read(source, given, wanted.keep, findings := Findings())
    if wanted.traversal_only:
        sample = without_calibration(sample)
    said = [*sample.notes, *(finding.message for finding in findings.found)]

    options, weights, verdict = given_for(Questions, given), {}, []
    if destination.has_weights:
        # Weights are numbers too, so they do not leave without their verdict.
        analysis = analyse([sample], **options)
        sample, result = analysis.samples[0], summarise(analysis)
        weights = weight_columns(analysis) | (
            replicate_weights(analysis) if wanted.replicates else {}
        )
        verdict = [f"Verdict on the weights: {result.verdict}."]
        verdict += [f"  {reason}" for reason in (*result.reasons, *result.warnings)]
    elif "define" in options:
        (sample,), _ = define([sample], make_options([sample], define=options["define"]).define)

    notes: list[str] = []
    if keep is not None:
        sample = _keeping(sample, keep)
    if pseudonyms is not None:
        sample, order, notes = pseudonymized(
            sample, pseudonyms, keep or (), as_dump=destination.is_dump
        )
        weights = {name: column.take(order) for name, column in weights.items()}
        notes.append(key_note)
    held, *remarks = write_export(sample, destination, weights, keep=keep, force=wanted.force)
    if wanted.replicates:
        script = path.with_name(f"{path.name}.R")
        with writing(script, may_replace=_is_script, remedy="Rename that file.") as file:
            file.write(survey_script(analysis, path.name, destination.suffix).encode())
        remarks.append(f"In R, source({script.name!r}) makes a `design` for the survey package.")
    return [*said, f"Wrote {held} to {path}.", *remarks, *notes, *verdict]


def _is_script(path: Path) -> bool:
    with path.open("rb") as file:
        return file.readline(100).startswith(b"# Written by faircrawl.")


def _check(destination: Destination, wanted: Export, given: dict[str, Any]) -> None:
    if wanted.key_file and not wanted.pseudonymize:
        raise InputError("--key-file is the key of --pseudonymize. Add that.")
    if wanted.replicates and not destination.is_node_table:
        raise InputError(
            "--replicates are columns of the node table. Write a .csv, .tsv or .parquet."
        )
    if "where" in given and not destination.has_weights:
        raise InputError(
            "--where sets weights to 0, and this format holds no weights. Write a node table, or "
            "add the condition as a column with --define."
        )
    unused = [name for name in declared(Questions) if name in given and name != "define"]
    if destination.is_dump and unused:
        raise InputError(f"A dump holds no weights, so give {unused[0]} when it is estimated.")


def _read(
    source: Any, given: dict[str, Any], keep: str | None, findings: Findings
) -> tuple[SampleData, list[str] | None]:
    """`columns` names those of a file with no header, or else the attributes to keep."""
    split = declared(CrawlOptions)["columns"].checked
    names: Any = split(given["columns"]) if "columns" in given else None
    without = {name: value for name, value in given.items() if name != "columns"}
    if names is not None and keep is None:
        if is_own(source):
            return load(source, without, findings)[0], names
        try:
            (sample,) = load(source, without, Findings())
            if set(names) <= set(sample.attribute_names):
                return sample, names
        except InputError:
            pass  # Without its names, such a file cannot be read.
    kept: Any = None if keep is None else split(keep)
    return load(source, given, findings)[0], kept


def _keeping(sample: SampleData, names: Sequence[str]) -> SampleData:
    known = [*sample.attribute_names, *_ALWAYS]
    for name in filter(None, names):
        if name not in known:
            raise InputError(f"There is no column {name!r} to keep. {nearest(name, known)}")
    return with_attributes(sample, {it: None for it in sample.attribute_names if it not in names})
