"""The output for each specimen is as it was recorded, so that no change to it goes unnoticed.

After a change that is meant to alter it, read what this test shows, and then renew the record:
`python -m tests.test_record`.
"""

import io
import json
import lzma
from dataclasses import asdict
from functools import cache
from pathlib import Path

import pytest
from rich.console import Console

from crawler.cli.result_view import show_comparison, show_result
from faircrawl import Result, __version__
from tests.support.specimens import SPECIMENS

RECORD = Path(__file__).with_name("record.json.xz")


def terminal(show, *arguments, **options):
    console = Console(file=io.StringIO(), width=100)
    show(console, *arguments, **options)
    return console.file.getvalue().replace(__version__, "VERSION").splitlines()


def output_of(name):
    found = SPECIMENS[name]()
    frame = found.to_pandas()
    output = {"pandas": frame.astype(object).where(frame.notna(), None).to_dict("split")}
    if hasattr(found, "to_dict"):
        show, names = (show_result, "a") if isinstance(found, Result) else (show_comparison, "ab")
        output["dict"] = found.to_dict()
        output["terminal"] = terminal(show, found, names)
        output["details"] = terminal(show, found, names, details=True)
    else:
        output["findings"] = [asdict(finding) for finding in found.findings]
    return json.loads(json.dumps(output), parse_float=lambda text: float(f"{float(text):.9g}"))


def leaves(value, path=""):
    """Each plain value with the path to it, in order. An empty list or dict counts as one."""
    if not (value and isinstance(value, dict | list)):
        yield path, value
        return
    for key, item in value.items() if isinstance(value, dict) else enumerate(value):
        yield from leaves(item, f"{path}/{key}")


@cache
def recorded():
    return json.loads(lzma.decompress(RECORD.read_bytes()))


@pytest.mark.parametrize("name", SPECIMENS)
def test_the_output_is_as_recorded(name):
    found, expected = (dict(leaves(it)) for it in (output_of(name), recorded()[name]))
    changed = {
        path: (value, found.get(path))
        for path, value in expected.items()
        if found.get(path) != value
        and not (isinstance(value, float) and found.get(path) == pytest.approx(value, 1e-7, 1e-10))
    }
    assert dict(list(changed.items())[:10]) == {}
    assert list(found) == list(expected)


if __name__ == "__main__":
    outputs = {name: output_of(name) for name in SPECIMENS}
    RECORD.write_bytes(lzma.compress(json.dumps(outputs, separators=(",", ":")).encode()))
