"""TOML files as people save them."""

import os
import re
import tomllib
from typing import Any

from estimation.base.errors import InputError
from estimation.reading.files.decoding import decode
from estimation.reading.files.limits import MAX_CONFIG_BYTES, MAX_NESTING, too_deep
from estimation.reading.files.unpacking import read_bytes
from estimation.reading.files.wording import quoted

# Pasted from a web page or a word processor, a file has blanks that TOML does not know.
_ODD_BLANKS = re.compile(
    r'("""[\s\S]*?"""|\'\'\'[\s\S]*?\'\'\'|"(?:[^"\\\n]|\\.)*+"|\'[^\'\n]*+\'|#.*)'
    r"|[\u00a0\u2000-\u200b\u202f\u3000]"
)
# tomllib takes quadratic time over the parts of a dotted key.
_LONG_KEY = re.compile(
    rf"""^[ \t\[]*+(?:(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+){{{MAX_NESTING}}}""",
    re.MULTILINE,
)
_HINTS = {
    r"[\u2018\u2019\u201c\u201d\u201e]": 'Use straight quotes: "like this".',
    r'"[^"]*\\': "Write text that has backslashes in single quotes: 'like\\this'.",
    r"=\s*-?\d+,\d+\s*$": "Write numbers with a decimal point and no grouping: 1500 or 0.5.",
    r"=\s*(True|False|TRUE|FALSE)\s*$": "Write true and false in lower case.",
    r"=\s*[A-Za-z/$]": 'Put text in quotes: key = "text".',
    r"^\s*[\w-]+\s*:": "Write key = value, not key: value.",
}


def read_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The content of a TOML file, whatever its encoding and line ends.

    Raises:
        InputError: It is missing, past a limit, or not TOML. The message names the line.
    """
    name = os.fspath(path)
    data, _ = decode(
        read_bytes(name, MAX_CONFIG_BYTES), name, None, remedy="Save the file as UTF-8."
    )
    text = _ODD_BLANKS.sub(lambda found: found[1] or " ", data.decode())
    if _LONG_KEY.search(text):
        raise too_deep(name)
    try:
        content = tomllib.loads(text)
    except RecursionError:
        raise too_deep(name) from None
    except ValueError as error:
        raise InputError(f"{name} is not valid TOML: {error}.{_explain(text, error)}") from None
    level: list[Any] = [content]
    for _ in range(MAX_NESTING + 1):
        nests = (nest for nest in level if isinstance(nest, dict | list))
        level = [i for nest in nests for i in (nest.values() if isinstance(nest, dict) else nest)]
    if level:
        raise too_deep(name)
    return content


def _explain(text: str, error: ValueError) -> str:
    place = re.search(r"at line (\d+)", str(error))
    line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
    line = line[:500]
    hint = next((f" {hint}" for fault, hint in _HINTS.items() if re.search(fault, line)), "")
    # The value is left out: it may be a token.
    key = re.match(r"\s*([\w.-]+)\s*[=:]", line)
    return (f" The key is {quoted(key[1])}." if key else "") + hint
