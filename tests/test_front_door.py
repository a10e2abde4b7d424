"""`import faircrawl`: its names, its help, its errors, and the size of the folders behind it."""

import asyncio
import doctest
import inspect
import re
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import networkx
import pytest

import crawler
import estimation
import faircrawl
import faircrawl.models
import faircrawl.study
import faircrawl.theory
import faircrawl.topology
from crawler.fleet.launcher.planning import CRAWL_OPTIONS
from estimation.analysis.options import Options
from estimation.base.options import declared
from estimation.model.settings import Settings
from estimation.reading.options import CrawlOptions, GraphOptions
from tests.support.checkout import CHECKOUT
from tests.support.commands import faircrawl as command

MODULES = [faircrawl, faircrawl.models, faircrawl.study, faircrawl.theory, faircrawl.topology]
FUNCTIONS = [
    *(it for m in MODULES for name in m.__all__ if inspect.isfunction(it := getattr(m, name))),
    faircrawl.Sample.to_arrow,
    faircrawl.Sample.to_pandas,
    faircrawl.Sample.to_networkx,
    faircrawl.Result.plot,
]
each_function = pytest.mark.parametrize("function", FUNCTIONS, ids=lambda it: it.__name__)


def python(code, cwd=None):
    return subprocess.run([sys.executable, "-c", code], cwd=cwd, capture_output=True, text=True)


def test_it_has_every_public_name_and_the_version():
    for package in (crawler, estimation):
        for name in package.__all__:
            assert getattr(faircrawl, name) is getattr(package, name) and name in dir(faircrawl)
    assert faircrawl.__version__ == version("faircrawl")


def test_importing_it_loads_no_library():
    heavy = "{'numpy', 'pyarrow', 'aiohttp', 'redis', 'scipy', 'pandas'}"
    assert python(f"import faircrawl, sys; print({heavy} & set(sys.modules))").stdout == "set()\n"


def test_a_type_checker_sees_through_it(tmp_path):
    (tmp_path / "use.py").write_text("import faircrawl\nfaircrawl.load_graph('a', headr=True)\n")
    # With the settings of `make lint`, whose cache then serves.
    command = [sys.executable, "-m", "mypy", tmp_path / "use.py"]
    said = subprocess.run(command, cwd=CHECKOUT, capture_output=True, text=True)
    assert 'Unexpected keyword argument "headr"' in said.stdout and "1 error" in said.stdout


@pytest.mark.parametrize("own", ["crawler.py", "estimation.py", "crawler/__init__.py"])
def test_a_file_of_the_user_that_hides_ours_is_named_and_not_run(tmp_path, own):
    (tmp_path / own).parent.mkdir(exist_ok=True)
    (tmp_path / own).write_text("print('ran')")
    done = python("import faircrawl", cwd=tmp_path)
    assert f"{tmp_path / own} hides" in done.stderr and not done.stdout


@each_function
def test_a_function_has_real_keywords_and_explains_each(function):
    parameters = inspect.signature(function).parameters
    assert all(each.kind is not each.VAR_KEYWORD for each in parameters.values())
    explained = function.__doc__.partition("Args:")[2].partition("Returns:")[0]
    assert set(re.findall(r"^    (\w+):", explained, re.M)) == set(parameters) - {"self"}
    assert all(f"\n{part}:\n" in function.__doc__ for part in ("Returns", "Raises", "Example"))


@each_function
def test_the_example_of_a_function_runs(function, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    networkx.write_edgelist(networkx.barabasi_albert_graph(2000, 3, 1), "graph.txt", data=False)
    names = {"faircrawl": faircrawl, "Path": Path, "graph": faircrawl.load_graph("graph.txt")}
    example = doctest.DocTestParser().get_doctest(function.__doc__, names, "example", None, 0)
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted and not outcome.failed


@each_function
def test_a_mistyped_keyword_is_named_with_the_function_and_the_nearest(function):
    right = list(inspect.signature(function).parameters)[-1]
    said = rf"{function.__name__}\(\) has no keyword '{right}x'. Did you mean '{right}'"
    with pytest.raises(faircrawl.InputError, match=said):
        asyncio.run(function(**{f"{right}x": None}))


@pytest.mark.parametrize(
    ("function", "groups"),
    [
        (faircrawl.crawl, CRAWL_OPTIONS),
        (faircrawl.load_graph, [GraphOptions]),
        (faircrawl.read_sample, [CrawlOptions]),
        (faircrawl.estimate, [Options, CrawlOptions]),
        (faircrawl.write_report, [Options, CrawlOptions]),
    ],
)
def test_every_declared_option_is_a_keyword(function, groups):
    assert set(declared(*groups)) <= set(inspect.signature(function).parameters)


def test_a_simulation_has_every_setting_but_the_clock():
    assert set(declared(Settings)) - set(inspect.signature(faircrawl.simulate).parameters) == {
        "max_time"
    }


def test_the_help_of_crawl_is_grouped():
    groups = re.split(
        r"^\S.*:\n", command("crawl", "--help").stdout.partition("Options:")[2], flags=re.M
    )
    assert len(groups) >= 6 and all(len(re.findall("^  --", it, re.M)) <= 16 for it in groups)


def test_no_folder_holds_more_than_18_modules():
    for package in ("faircrawl", "crawler", "estimation"):
        for marker in (CHECKOUT / package).rglob("__init__.py"):
            assert len([*marker.parent.glob("*.py")]) <= 18, marker.parent
