"""What a release promised is still there: names, keywords, flags, keys, columns and codes.

`surface.txt` has a line for each. Lines are added when something is released, and never removed:
`python -m tests.test_surface` adds the new ones. Dumps and seeds have tests of their own.
"""

import dataclasses
import inspect
import json
import re
import tempfile
from importlib import import_module
from pathlib import Path
from typing import get_args

import msgspec
import pytest

from crawler import crawl
from crawler.backends.http.schema import SourceFile
from crawler.cli.main import COMMANDS
from estimation.findings import catalogue
from tests.support.commands import faircrawl
from tests.support.fleet import GRAPH
from tests.support.servers import serve
from tests.support.specimens import SPECIMENS

RECORD = Path(__file__).with_name("surface.txt")
MODULES = ["crawler", "crawler.graphs.models", "crawler.study"]
MODULES += ["estimation", "estimation.theory", "estimation.topology"]
NAMED_BY_DATA = {"shares", "totals", "groups", "attributes"}


def parameters(name, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind is not parameter.VAR_KEYWORD:
            position = "" if parameter.kind is parameter.KEYWORD_ONLY else f"{place}: "
            optional = "" if parameter.default is parameter.empty else "?"
            yield f"{name}({position}{parameter.name}{optional})"


def members(name, kind):
    if dataclasses.is_dataclass(kind):
        yield from (f"{name}.{field.name}" for field in dataclasses.fields(kind))
    for owner in kind.__mro__:
        if owner.__module__.startswith(("crawler", "estimation")):
            for member, value in vars(owner).items():
                if not member.startswith("_"):
                    yield f"{name}.{member}"
                    if inspect.isfunction(value):
                        yield from parameters(f"{name}.{member}", value)


def python():
    for module in map(import_module, MODULES):
        for short in module.__all__:
            name, value = f"{module.__name__}.{short}", getattr(module, short)
            yield name
            if inspect.isclass(value):
                yield from members(name, value)
            elif callable(value):
                yield from parameters(name, value)


def flag():
    for command in COMMANDS:
        listed = faircrawl(command, "--help").stdout.partition("Options:")[2]
        for line in re.findall(r"^  (-.*?)(?:  |$)", listed, re.M):
            yield from (f"{command} {word}" for word in re.findall(r"(?<!\w)--?[a-z][a-z-]*", line))


def toml(kind=SourceFile, path=""):
    if isinstance(kind, type) and issubclass(kind, msgspec.Struct):
        for field in msgspec.structs.fields(kind):
            yield path + field.encode_name
            yield from toml(field.type, f"{path}{field.encode_name}.")
    elif isinstance(kind, str):
        yield f"{path[:-1]} = {kind}"
    for argument in get_args(kind):
        yield from toml(argument, path)


def keys(path, value):
    for item in value if isinstance(value, list) else ():
        yield from keys(f"{path}[]", item)
    for key, item in value.items() if isinstance(value, dict) else ():
        inner = f"{path}.{'*' if path.rpartition('.')[2] in NAMED_BY_DATA else key}"
        yield inner
        yield from keys(inner, item)


def output():
    with tempfile.TemporaryDirectory() as folder, serve(GRAPH) as server:
        dump = Path(folder, "dump")
        settings = {"method": "bfs", "budget": 200, "max_depth": 2, "calibrate": 300, "start": 5}
        crawl(server.url, out=dump, progress=False, **settings)
        manifest = json.loads((dump / "manifest.json").read_text())
        yield from keys("manifest", manifest | {"source": dict.fromkeys(manifest["source"])})
        study = ["heavy-tailed", "--nodes=300", "--runs=2", "--budget=50", "--workers=1"]
        for command, *arguments in (
            ["estimate", dump, "--by", "team"],
            ["compare", dump, dump],
            ["status", dump],
            ["check", server.url, "--start", 5],
            ["study", *study, "--out", Path(folder, "study")],
        ):
            yield from keys(command, json.loads(faircrawl(command, *arguments, "--json").stdout))


def returned():
    """What `estimate`, `compare` and `jackknife` return, of which only the first is exported."""
    for name in ("nbrw, where", "nbrw, directed", "nbrw, odd values", "compare walks", "jackknife"):
        found = SPECIMENS[name]()
        kind, frame = type(found).__name__, found.to_pandas()
        yield from (line for line in members(kind, type(found)) if "._" not in line)
        yield from (f"{kind} column {column}" for column in frame.columns)
        yield from (f"{kind} quantity {quantity}" for quantity in frame.get("quantity", ()))
        yield from keys(kind, found.to_dict()) if name in ("nbrw, where", "compare walks") else ()


def finding():
    return catalogue().keys() - {"phrases"}


def lines_of(part):
    return {f"{part.__name__} {line}" for line in part()}


PARTS = (python, flag, toml, output, returned, finding)


@pytest.mark.parametrize("part", PARTS)
def test_nothing_that_was_released_is_gone(part):
    released = {line for line in RECORD.read_text().splitlines() if line.startswith(part.__name__)}
    assert len(released) > 100
    assert sorted(released - lines_of(part)) == []


if __name__ == "__main__":
    lines = set(RECORD.read_text().splitlines()).union(*map(lines_of, PARTS))
    RECORD.write_text("".join(f"{line}\n" for line in sorted(lines)))
