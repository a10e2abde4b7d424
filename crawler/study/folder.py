"""A study's output folder: the table of runs, and the plots."""

import hashlib
import json
import os
import tempfile
from dataclasses import asdict
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from crawler.graphs.graph import Graph
from crawler.study.plan import Plan
from crawler.study.results import Study
from estimation.base.errors import InputError
from estimation.base.output import check_destination, writing

FILES = ("runs.parquet", "mean-degree.png", "degree-distribution.png", "error.png")
_METADATA_KEY = b"faircrawl_study"


def describe(graph: Graph, plan: Plan) -> dict[bytes, bytes]:
    """Parquet metadata that is equal for two studies only if they run the same crawls."""
    arrays = (graph.offsets, graph.targets, graph.directions)
    digest = hashlib.sha256(b"".join(it.tobytes() for it in arrays if it is not None)).hexdigest()
    settings = {"graph": graph.name, "graph_sha256": digest, **asdict(plan)}
    if plan.api is None and not plan.by_requests:
        # As earlier versions wrote it, so that their studies are recognised.
        del settings["api"], settings["by_requests"]
    return {_METADATA_KEY: json.dumps(settings, default=float).encode()}


def check_folder(folder: Path, metadata: dict[bytes, bytes], *, overwrite: bool) -> None:
    """Refuse a folder before the crawls are run, rather than after."""
    for name in FILES:
        check_destination(folder / name)
    taken = [name for name in FILES if os.path.lexists(folder / name)]
    if taken and not overwrite and _settings_in(folder) != metadata[_METADATA_KEY]:
        raise InputError(
            f"{folder / taken[0]} exists and is not from this same study. Choose another --out, "
            "or replace it with --overwrite."
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(
            f"Cannot write in {folder}: {error.strerror or error}. Choose another --out."
        ) from None


def write_study(study: Study, folder: Path) -> None:
    """Write into a folder that has passed `check_folder`."""
    from crawler.study import plots

    with writing(folder / FILES[0], may_replace=lambda _: True, remedy="") as file:
        pq.write_table(study.runs, file)
    drawings = (plots.mean_degree, plots.degree_distribution, plots.error)
    for name, draw in zip(FILES[1:], drawings, strict=True):
        with writing(folder / name, may_replace=lambda _: True, remedy="") as file:
            plots.save(draw(study), file)


def _settings_in(folder: Path) -> bytes | None:
    try:
        with (folder / FILES[0]).open("rb") as file:
            metadata: dict[bytes, bytes] = pq.read_schema(file).metadata or {}
    except (OSError, pa.ArrowException):
        return None
    return metadata.get(_METADATA_KEY)
