"""The options that say how to read a user's file, shared by every command that reads one.

A command takes a parameter `reading: Reading` and is decorated with `reads_graphs` or
`reads_samples`. It then has the options below, and `reading` holds those that the user gave, as
keywords for `load_graph` or `read_sample`.
"""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

Reading = dict[str, Any]
"""Keywords for a reader. They can be written as JSON."""

_Command = Callable[..., None]


def _option(name: str, kind: object, flags: str, metavar: str, text: str) -> inspect.Parameter:
    option = typer.Option(flags, metavar=metavar or None, help=text, show_default=False)
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=False if kind is bool else None,
        annotation=Annotated[kind, option],
    )


def _text(name: str, metavar: str, text: str) -> inspect.Parameter:
    return _option(name, str | None, "--" + name.replace("_", "-"), metavar, text)


def _flag(name: str, text: str) -> inspect.Parameter:
    return _option(name, bool, "--" + name.replace("_", "-"), "", text)


_ANY_FILE = (
    _text("attributes", "FILE", "A table of node attributes, with a header and an id column."),
    _text("id_column", "COLUMN", "The column of node ids, by name or by number from 1."),
    _text("source_column", "COLUMN", "In an edge list, the column where links begin."),
    _text("target_column", "COLUMN", "In an edge list, the column where links end."),
    _option("header", bool | None, "--header/--no-header", "", "Whether row 1 names the columns."),
    _option("skip_lines", int | None, "--skip-lines", "N", "Ignore the file's first N lines."),
    _text("separator", "CHAR", "The column separator: one character, 'tab' or 'space'."),
    _text("decimal", "CHAR", "The decimal mark: '.' or ','."),
    _text("encoding", "NAME", "The code page of files that are not Unicode, such as cp1251."),
    _text("member", "NAME", "The file to read from an archive, or the sheet of a workbook."),
)
_GRAPH_FILE = (
    _flag("largest_component", "Keep only the graph's largest connected part."),
    _text("graph_format", "FORMAT", "edges, adjacency, mtx, pajek, gml, graphml or gexf."),
    _text("odd_lines", "skip|keep", "What to do with lines that are unlike the other edges."),
)
_FOREIGN_DUMP = (
    _text("layout", "LAYOUT", "Of another program's crawl: table, adjacency, edges or counts."),
    _text("columns", "A,B,...", "Names for the columns of a file that has no header."),
    _text("degree_column", "COLUMN", "The column of degrees."),
    _text("neighbors_column", "COLUMN", "The column of neighbour lists, or where they begin."),
    _text("walker_column", "COLUMN", "The column that says which walker took a step."),
    _text("count_column", "COLUMN", "The column that says how often a walk sampled a node."),
    _text("fetched", "FILE", "For an edge list: the ids whose lists were fetched, one a line."),
    _flag("directed", "The lists hold outgoing links only."),
    _flag("drop_invalid", "Drop rows with a bad degree or a repeated node, instead of stopping."),
)


def reads_graphs(command: _Command) -> _Command:
    """Give a command the options of `load_graph`."""
    return _with_options(command, _GRAPH_FILE + _ANY_FILE)


def reads_samples(command: _Command) -> _Command:
    """Give a command the options of `read_sample`, all but `--method`."""
    return _with_options(command, _FOREIGN_DUMP + _ANY_FILE)


def _with_options(command: _Command, options: tuple[inspect.Parameter, ...]) -> _Command:
    @wraps(command)
    def run(**arguments: Any) -> None:
        given = [(option, arguments.pop(option.name)) for option in options]
        reading = {option.name: value for option, value in given if value is not option.default}
        command(**arguments, reading=reading)

    signature = inspect.signature(command, eval_str=True)
    own = [parameter for name, parameter in signature.parameters.items() if name != "reading"]
    run.__signature__ = signature.replace(parameters=[*own, *options])  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in [*own, *options]}
    return run
