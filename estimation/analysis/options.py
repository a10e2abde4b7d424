"""The options of `estimate`."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any

from estimation.base.errors import InputError
from estimation.base.options import MAX_GRAPH_SIZE, Option, settle
from estimation.designs.options import WeightOptions
from estimation.model.sample import SampleData

Definitions = str | Sequence[str] | Mapping[str, str]
_DEFINITION = re.compile(r'("[^"]+"|\w+)\s*=(?!=)(.*\S)', re.DOTALL)


def _definitions(given: Definitions) -> tuple[tuple[str, str], ...]:
    """Names and expressions, from `name = expression`, several such, or a mapping."""
    if isinstance(given, Mapping):
        return tuple((str(name), _expression(text)) for name, text in given.items())
    found = []
    for text in given if isinstance(given, list | tuple) else [given]:
        if not (parts := _DEFINITION.fullmatch(_expression(text))):
            raise InputError(
                f'--define takes NAME = EXPRESSION, as in "adult = age >= 18", not {text!r}.'
            )
        found.append((parts[1].strip('"'), parts[2].strip()))
    return tuple(found)


def _expression(text: object) -> str:
    if not isinstance(text, str) or not text.strip():
        raise InputError(f"An expression is SQL in a string, such as 'age >= 18', not {text!r}.")
    return text.strip()


def _group_name(value: object) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


@dataclass(frozen=True, kw_only=True)
class Questions(WeightOptions):
    HEADING = "The nodes and their weights"

    define: Annotated[
        tuple[tuple[str, str], ...],
        Option(
            "NAME=SQL",
            'Add an attribute, as in "adult = age >= 18". It can use node, degree and attributes.',
            parse=_definitions,
        ),
    ] = ()
    where: Annotated[
        str | None,
        Option(
            "SQL",
            """Only the nodes that meet a condition, such as "country = 'DE'".""",
            parse=_expression,
        ),
    ] = None


@dataclass(frozen=True, kw_only=True)
class Options(Questions):
    HEADING = "The estimates"

    level: Annotated[
        float, Option("P", "The confidence level of intervals.", 0.5, 0.9999, "0.95")
    ] = 0.95
    by: Annotated[
        str | None, Option("ATTRIBUTE", "Estimate for each value of this attribute as well.")
    ] = None
    reference: Annotated[
        str | None,
        Option(
            "VALUE",
            "With --by: the group that the others are set against. Default: the largest.",
            parse=_group_name,
        ),
    ] = None
    anchor: Annotated[
        str | None, Option("ID", "After a depth limit: the fixed node of the extreme estimator.")
    ] = None


def make_options(samples: list[SampleData], **given: Any) -> Options:
    """The options, checked against the samples, with the graph size that was stated."""
    options = settle(Options, given)
    if options.burn_in > 1 and not options.burn_in.is_integer():
        raise InputError(
            "burn_in must be a share of each walk below 1, such as 0.1, or a whole number of "
            f"steps, not {options.burn_in!r}."
        )
    if options.reference is not None and options.by is None:
        raise InputError("reference names one of the groups of `by`. Give --by too.")
    size = _stated_size(samples, options.graph_size, options.fraction)
    if options.exact_size and size is None:
        raise InputError("exact_size speaks of a stated size, and there is none. Give graph_size.")
    fetched = max(int(sample.ok.sum()) for sample in samples)
    if size is not None and size < fetched:
        raise InputError(
            f"The graph size {size:,} is below the {fetched:,} nodes of the sample. "
            "Give the size of the whole graph."
        )
    return replace(options, graph_size=size)


def _stated_size(samples: list[SampleData], size: int | None, fraction: float | None) -> int | None:
    if size is not None and fraction is not None:
        raise InputError("Give graph_size or fraction, not both: each follows from the other.")
    if size is not None:
        return size
    if fraction is not None:
        if len(samples) > 1:
            raise InputError("Each sample covers a fraction of its own. Give graph_size instead.")
        return round(min(len(samples[0]) / fraction, MAX_GRAPH_SIZE))
    recorded = sorted({sample.manifest.graph_size or 0 for sample in samples} - {0})
    if len(recorded) > 1:
        raise InputError(
            f"The samples record different graph sizes, {recorded[0]:,} and {recorded[-1]:,}. "
            "If they are of one graph, give graph_size."
        )
    return recorded[0] if recorded else None
