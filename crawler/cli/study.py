"""`faircrawl study`: try methods and budgets on a known graph."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from crawler.cli.console import make_console, print_json, tell
from crawler.cli.flags import Given, only, takes
from crawler.study.plan import Plan
from estimation.base.errors import InputError
from estimation.base.options import flag_of, given_for, suggest
from estimation.model.api import Api
from estimation.model.settings import Settings
from estimation.reading.options import GraphOptions

if TYPE_CHECKING:
    from crawler.graphs.graph import Graph

Item = TypeVar("Item")

_MODEL_NODES = {"heavy-tailed": 10_000, "follower": 100_000}
_FLATTERY = (
    "Random links are just what a traversal's correction assumes, and walks mix fast on them. "
    "Expect larger errors on a real graph, above all without calibration."
)


def _option(metavar: str, text: str, *flags: str) -> Any:
    return typer.Option(*flags, metavar=metavar, help=text, show_default=False)


@takes(Plan, Api, only(Settings, "walkers", "burn_probability", "names"), GraphOptions)
def command(
    graph: Annotated[
        str,
        typer.Argument(metavar="GRAPH", help="A graph file, or a model: heavy-tailed, follower."),
    ],
    given: Given,
    method: Annotated[
        list[str] | None,
        _option(
            "M,M,...",
            "skim, bfs, dfs, ff, snowball, rds, rw, nbrw, mhrw, uniform, weighted, or a traversal "
            "with a calibration walk, such as calibrated-bfs. Default: that, bfs, nbrw and mhrw, "
            "and skim where requests are the budget.",
        ),
    ] = None,
    fraction: Annotated[
        list[str] | None,
        _option("F,F,...", "Budgets as shares of the nodes. Default: 0.01,0.03,0.1,0.3."),
    ] = None,
    budget: Annotated[
        list[str] | None, _option("N,N,...", "Budgets as numbers of nodes, instead.")
    ] = None,
    max_requests: Annotated[
        list[str] | None,
        _option("N,N,...", "Budgets as numbers of requests. Default with an API: 1000,3000."),
    ] = None,
    like: Annotated[
        str | None, _option("SOURCE", "Model what this preset or TOML source offers.")
    ] = None,
    rate: Annotated[
        float | None, _option("PER_SECOND", "Requests a second, to show each crawl's time.")
    ] = None,
    out: Annotated[
        Path, _option("DIR", "The folder for the table of runs and the plots (faircrawl-study).")
    ] = Path("faircrawl-study"),
    overwrite: Annotated[bool, _option("", "Replace another study there.", "--overwrite")] = False,
    as_json: Annotated[bool, _option("", "Print the summary as JSON.", "--json")] = False,
    workers: Annotated[int | None, _option("W", "Processes (one per core).")] = None,
    unknown_size: Annotated[
        bool, _option("", "Do not tell the estimators the graph's size.", "--unknown-size")
    ] = False,
    nodes: Annotated[
        int | None, _option("N", "The model's nodes (10000; follower: 100000).")
    ] = None,
    exponent: Annotated[
        float | None, _option("X", "In heavy-tailed, degree k has a share of k^-X (2.5).")
    ] = None,
    min_degree: Annotated[int | None, _option("K", "The model's lowest degree (2).")] = None,
    max_degree: Annotated[
        int | None, _option("K", "The model's highest degree (twice the root of its nodes).")
    ] = None,
    randomize: Annotated[
        bool, _option("", "Keep the degrees but draw the links at random.", "--randomize")
    ] = False,
    assortativity: Annotated[
        float | None, _option("R", "First rewire to this assortativity, keeping the degrees.")
    ] = None,
) -> None:
    """Compare methods and budgets by simulated crawls of a known graph.

    Prints each method's bias, RMSE, interval coverage and verdicts, and writes a Parquet table of
    the runs and three plots. Only jumps leave the graph's largest component.

    \b
    Examples:
      faircrawl study follower --like bluesky --runs 20
      faircrawl study graph.txt --directed --like api.toml --max-requests 1000,3000
      faircrawl study follower --page-size 100 --seek --profiles --rate 1
      faircrawl study graph.txt
      faircrawl study graph.txt --method calibrated-bfs,nbrw --budget 500,2000 --unknown-size
      faircrawl study heavy-tailed --nodes 20000 --assortativity 0.2 --method bfs,dfs,ff,rw
    """
    from crawler.cli.study_view import print_study
    from crawler.graphs.models import configuration_model, rewire
    from crawler.study import run_study
    from crawler.study.folder import FILES

    methods = _split(method, str, "--method", "bfs,nbrw")
    fractions = _split(fraction, float, "--fraction", "0.01,0.1")
    budgets = _split(budget, int, "--budget", "500,2000 (no thousands separator)")
    requests = _split(max_requests, int, "--max-requests", "1000,3000 (no thousands separator)")
    shape = {"nodes": nodes, "exponent": exponent}
    shape |= {"min_degree": min_degree, "max_degree": max_degree}
    reading, seed = given_for(GraphOptions, given), given.get("seed", 0)
    known = _open(graph, reading, {key: one for key, one in shape.items() if one is not None}, seed)
    if randomize:
        model = configuration_model(known.degrees, seed=seed)
        known = replace(model, name=f"{known.name}, randomized", notes=known.notes + model.notes)
    if assortativity is not None:
        known = rewire(known, assortativity, seed=seed)
    for note in known.largest_component().notes:
        tell(note)
    with _progress_bar() as progress:
        study = run_study(
            known,
            methods=methods,
            fractions=fractions,
            budgets=budgets,
            max_requests=requests,
            api=given_for(Api, given) or None,
            like=like,
            rate=rate,
            size_known=not unknown_size,
            workers=workers,
            out=out,
            overwrite=overwrite,
            progress=progress,
            **given_for(Settings, given) | given_for(Plan, given),
        )
    if as_json:
        print_json(study.to_dict())
    else:
        print_study(study, size_known=not unknown_size)
    if randomize or _is_model(graph):
        tell(_FLATTERY)
    tell(f"Wrote {', '.join(FILES)} in {out}.")


def _split(
    given: list[str] | None, parse: Callable[[str], Item], flag: str, example: str
) -> list[Item] | None:
    """The values of an option that may be repeated, or list several with commas."""
    if not given:
        return None
    texts = ",".join(given).replace(",", " ").split()
    try:
        if parse is int and any(text.startswith("0") and len(text) == 3 for text in texts):
            raise ValueError
        return [parse(text) for text in texts]
    except ValueError:
        raise InputError(f"{flag} takes a list like {example}, not {','.join(given)!r}.") from None


def _is_model(name: str) -> bool:
    return name in _MODEL_NODES and not os.path.isfile(name)


def _open(name: str, reading: Given, shape: dict[str, Any], seed: int) -> "Graph":
    from crawler.graphs.loading import load_graph
    from crawler.graphs.models import configuration_model, follower_graph, heavy_tailed_degrees

    is_model = _is_model(name)
    if is_model and (ignored := reading.keys() - {"largest_component"}):
        raise InputError(f"{flag_of(min(ignored))} applies only to a graph file. Leave it out.")
    if not is_model and "nodes" in shape:
        raise InputError("--nodes applies only to the models. Leave it out.")
    size = shape.pop("nodes", _MODEL_NODES.get(name))
    if shape and (not is_model or name == "follower"):
        flag = flag_of(min(shape))
        raise InputError(f"{flag} applies only to the model heavy-tailed. Leave it out.")
    if not is_model:
        if name.replace("-", "").isalpha() and not os.path.lexists(name):
            raise InputError(f"{name!r} is no file and no model. {suggest(name, _MODEL_NODES)}")
        return load_graph(name, **reading)
    if name == "follower":
        return follower_graph(size, seed=seed)
    degrees = heavy_tailed_degrees(size, seed=seed, **shape)
    return replace(configuration_model(degrees, seed=seed), name=f"{name} model")


@contextmanager
def _progress_bar() -> Iterator[Callable[[int, int], None]]:
    """A bar in a terminal, and a line for each tenth anywhere else."""
    from rich.progress import MofNCompleteColumn, Progress

    console = make_console(stderr=True)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    tenths = 0
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task("Crawling", total=None)

        def show(done: int, total: int) -> None:
            nonlocal tenths
            bar.update(task, completed=done, total=total)
            if not console.is_terminal and 10 * done // total > tenths:
                tenths = 10 * done // total
                tell(f"Ran {done:,} of {total:,} crawls.")

        yield show
