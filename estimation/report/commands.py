"""The commands that draw a sample again, and estimate it as before."""

import os
import shlex
from collections.abc import Mapping, Sequence
from typing import Any

from estimation.designs import BASELINES
from estimation.model.manifest import Manifest
from estimation.model.sample import SampleData
from estimation.report.provenance import as_typed, flags, is_ours

_SAME = "While the graph stays the same, so does the sample, with any number of workers."


def commands(
    samples: Sequence[SampleData], sources: Sequence[object], options: Mapping[str, Any]
) -> tuple[list[str], str]:
    """Shell commands that can be pasted, and what they need. `sources` are as they were given."""
    if any(map(_needs_simulate, samples)):
        return [], ""
    lines, inputs = [], []
    needs = ["Run them where the files that they name are, with any keys that the source needs."]
    for number, (sample, source) in enumerate(zip(samples, sources, strict=True), 1):
        suffix = str(number) if len(samples) > 1 else ""
        if sample.manifest.written_by and not sample.manifest.source.definition:
            # A pseudonymized dump, whose source is not told.
            inputs.append(_file_name(source, f"dump{suffix}", needs))
        elif is_ours(sample):
            # A new folder, as the old one would be resumed and nothing crawled.
            inputs.append(f"repeated{suffix}")
            settings = as_typed(sample.manifest.settings)
            typed = {node: alias for alias, node in sample.manifest.start_aliases.items()}
            settings["start"] = [typed.get(node, node) for node in settings.get("start", ())]
            settings |= {"graph_size": sample.manifest.graph_size, "out": inputs[-1]}
            words = _source_words(sample.manifest, needs)
            lines.append(shlex.join(["faircrawl", "crawl", *words, *flags(settings)]))
            by_time = sample.manifest.stop and sample.manifest.stop.reason == "time"
            needs.append(_SAME + " The time limit may end it at another node." * bool(by_time))
        else:
            inputs.append(_file_name(source, f"nodes{suffix}.csv", needs))
            options = {**options, "method": sample.method}
    if "attributes" in options:
        options = {**options, "attributes": _file_name(options["attributes"], "labels.csv", needs)}
    estimate = ["faircrawl", "estimate", *inputs, *flags(options), "--report", "repeated.html"]
    return [*lines, shlex.join(estimate)], " ".join(dict.fromkeys(needs))


def _needs_simulate(sample: SampleData) -> bool:
    """No command draws a baseline, and a simulation does not record its API or what it hid."""
    manifest = sample.manifest
    if not is_ours(sample) or manifest.written_by:
        return False
    is_plain = sample.ok.all() and sample.requests == len(sample) and not sample.call_log
    return sample.method in BASELINES or not is_plain or manifest.source.links != "undirected"


def _file_name(source: object, otherwise: str, needs: list[str]) -> str:
    if isinstance(source, str | os.PathLike):
        return str(source)
    needs.append(f"{otherwise} stands for what was given in Python.")
    return otherwise


def _source_words(manifest: Manifest, needs: list[str]) -> list[str]:
    """As the crawl recorded them, or else as far as its source's definition tells."""
    if manifest.source_words:
        return list(manifest.source_words)
    name, definition = manifest.source.name, manifest.source.definition
    options = {"max_neighbors": definition.get("max_neighbors"), **definition.get("options", {})}
    if "attributes" in definition.get("sha256", {}):
        options["attributes"] = "attributes.csv"
        needs.append("attributes.csv stands for the graph's table of attributes.")
    if definition.get("kind") == "plugin":
        options["param"] = definition.get("params", {})
    elif definition.get("kind") == "api":
        path = definition.get("neighbors", {}).get("path")
        if name != definition.get("url") or path != "/neighbors?id={id}":
            needs.append("source.toml stands for the preset or the file that defined the source.")
            return ["source.toml"]
    elif not definition:
        needs.append("The sample records only its graph's name: put the graph's file in its place.")
    return [name, *flags(options)]
