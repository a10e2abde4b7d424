"""MkDocs hooks. The README is the home page, and the references come from the source."""

import inspect
import re
from collections.abc import Iterator
from importlib import import_module
from itertools import groupby
from pathlib import Path
from pkgutil import resolve_name
from textwrap import dedent

import griffe
from mkdocs.structure.files import File
from typer.main import get_command

from crawler.cli.main import COMMANDS, app, load_commands
from estimation.findings import catalogue, limits

SEVERITIES = ("fault", "assumption", "warning", "note", "assurance", "advice")


class ImportedDocstrings(griffe.Extension):
    """A public function gets the help of its options on import, so the source does not show it."""

    def on_function_instance(self, *, func, **_):
        if any(decorator.callable_path.endswith(".public") for decorator in func.decorators):
            func.docstring.value = inspect.getdoc(resolve_name(func.path))
        if func.docstring:
            func.docstring.value = func.docstring.value.replace("\nExample:", "\nExamples:")


def on_files(files, config):
    readme = (Path(config.docs_dir).parent / "README.md").read_text("utf-8")
    files.append(File.generated(config, "index.md", content=readme.replace("](docs/", "](")))
    return files


def on_page_markdown(markdown, **_):
    writers = {"commands": commands, "findings": findings, "limits": table_of_limits, "api": api}
    return re.sub(
        r"<!-- generated: (\w+) -->", lambda found: "\n".join(writers[found[1]]()), markdown
    )


def commands() -> Iterator[str]:
    load_commands(COMMANDS)
    for name, command in get_command(app).commands.items():
        about, _, examples = command.help.partition("\b\nExamples:\n")
        yield f"\n## {name}\n\n{_flags_as_code(about)}\n```sh\n{dedent(examples)}\n```"
        parameters = sorted(command.params, key=lambda it: it.param_type_name != "argument")
        for heading, group in groupby(parameters, lambda it: it.rich_help_panel):
            yield f"\n| {heading or 'Argument or option'} | Meaning |\n|---|---|"
            for parameter in group:
                words, meaning = parameter.get_help_record(command.context_class(command))
                if parameter.param_type_name == "argument":
                    words = parameter.metavar
                yield f"| `{words}` | {_literal(meaning)} |"


def findings() -> Iterator[str]:
    entries = {code: entry for code, entry in catalogue().items() if code != "phrases"}
    for severity in SEVERITIES:
        yield f"\n## {severity.title()}\n"
        for code, entry in sorted(entries.items()):
            if entry["severity"] == severity:
                text = " ".join(entry.get(key, "") for key in ("message", "advice"))
                text = re.sub(r"\{(\w+)[^}]*\}", r"<em>⟨\1⟩</em>", _literal(text))
                yield f"- `{code}`: {text}"


def table_of_limits() -> Iterator[str]:
    yield "| Check | Measures | Limits | Origin |\n|---|---|---|---|"
    for check, entry in limits().items():
        for side in {"over", "under"}.intersection(entry):
            tiers = "; ".join(f"{side} {limit:g}: `{name}`" for name, limit in entry[side].items())
            yield f"| `{check}` | {entry['measures']} | {tiers} | {entry['origin']} |"
    yield ""
    yield from (f"- *{name}*: {meaning}." for name, meaning in limits()["origins"].items())


def api() -> Iterator[str]:
    for name in ("", ".study", ".models", ".theory", ".topology"):
        module = import_module(f"faircrawl{name}")
        yield f"\n## {module.__name__}\n\n{module.__doc__}"
        for member in sorted(module.__all__, key=lambda it: (it[0].isupper(), it)):
            if callable(value := getattr(module, member)):
                yield (
                    f"\n::: {value.__module__}.{member}\n    options:\n"
                    f"      heading: {module.__name__}.{member}\n      toc_label: {member}"
                )


def _flags_as_code(text: str) -> str:
    return re.sub(r"`[^`]*`|(--[a-z-]+)", lambda it: f"`{it[1]}`" if it[1] else it[0], text)


def _literal(text: str) -> str:
    """Outside `code`, what Markdown would take for markup is escaped."""
    parts = _flags_as_code(" ".join(text.split())).split("`")
    parts[::2] = [re.sub(r"[*|\[\]]", r"\\\g<0>", it).replace("<", "&lt;") for it in parts[::2]]
    return "`".join(parts)
