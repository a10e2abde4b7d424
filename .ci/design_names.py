"""Fail if code outside the designs names one, by a string that is its name or in an identifier.

A branch on a design's name is a special case that the next design would lack. Ask the `Design`.
"""

import ast
import re
import sys
from collections.abc import Iterator
from pathlib import Path

from estimation.designs import DESIGNS

ALLOWED = (
    "estimation/designs/",
    "estimation/reading/crawls/",  # The readers of other programs' dumps.
    "estimation/api/sample.py",  # `Sample.skim` was released.
    "estimation/theory.py",  # So was the default of `method`.
    "crawler/demo.py",  # It chooses methods as a user does.
)
EVERYDAY_WORDS = {"uniform", "weighted"}
"""As parts of identifiers, they seldom mean a design."""


def named_in(source: str) -> Iterator[tuple[int, str]]:
    for node in ast.walk(ast.parse(source)):
        words = set()
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            words = {node.value}
        for field in ("id", "attr", "name", "arg", "module"):
            if isinstance(identifier := getattr(node, field, None), str):
                parts = re.findall("[A-Z]?[a-z]+|[A-Z]+(?![a-z])", identifier)
                words = {part.lower() for part in parts} - EVERYDAY_WORDS
        yield from ((node.lineno, word) for word in words if word in DESIGNS)


def main() -> None:
    paths = (path for top in ("crawler", "estimation") for path in sorted(Path(top).rglob("*.py")))
    found = [
        f"{path}:{line}: names the design {name!r}"
        for path in paths
        if not path.as_posix().startswith(ALLOWED)
        for line, name in named_in(path.read_text("utf-8"))
    ]
    sys.exit("\n".join(found) or None)


if __name__ == "__main__":
    main()
