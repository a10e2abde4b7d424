"""A result as lines of text, which the terminal and the report both lay out."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from math import floor, isfinite, log10

from estimation.base.display import counted, printable
from estimation.designs import DESIGNS
from estimation.findings import catalogue
from estimation.model.results import (
    ComparisonData,
    Estimate,
    ResultData,
)
from estimation.model.rows import KEYS, Estimated, Row

TOPOLOGY_TITLE = "Mean degree by the arbitrary-topology estimators (unreliable)"
PARTS_TITLE = "What the intervals are made of"
PARTS_NOTE = (
    "Scatter is the part of each width that the sample's own replicates measure. The other parts "
    "are allowances for errors that replicates cannot show."
)
PARTS_SHOWN = 3
"""Values of each attribute."""

_LABEL_LENGTH = 60


@dataclass(frozen=True, kw_only=True)
class Line:
    """One line of a table. With no values, it heads the lines below it."""

    label: str
    indent: int = 0
    remark: str = ""
    raw: str = ""
    corrected: str = ""
    interval: str = ""
    verdict: str = ""
    sides: tuple[str, str] = ("", "")
    """Of a difference: what is taken away, and what from."""
    share: Row | None = None
    """The values themselves where they are shares, for drawing."""


@dataclass(frozen=True)
class Section:
    title: str
    lines: list[Line]


def number(value: float, *, spread: float = 0) -> str:
    """Three significant digits, or as many as show a difference of `spread`."""
    if not isfinite(value):
        return "n/a"
    if value == 0:
        return "0"
    value = float(f"{value:.12g}")  # Two ways of summing must not round 5.435 differently.
    magnitude = floor(log10(abs(value)))
    digits = _digits(value, spread)
    if not -5 <= magnitude < 15:
        return f"{value:.{digits - 1}e}"
    return f"{value:,.{max(digits - 1 - magnitude, 0)}f}"


def percent(share: float, *, spread: float = 0) -> str:
    """One decimal, or more where that would round the share to none or all, or hide `spread`."""
    if not isfinite(share):
        return "n/a"
    distances = [100 * abs(it) for it in (share, 1 - share, spread / 2) if abs(it) > 1e-11]
    decimals = min(max(1, *(-floor(log10(it)) for it in distances)), 6)
    return f"{100 * share:.{decimals}f}%"


def interval_title(result: ResultData | ComparisonData) -> str:
    return f"{100 * result.level:g}% interval"


def headline(result: ResultData) -> str:
    method = " and ".join(DESIGNS[name].title for name in result.method.split("+"))
    seen = " seen" * (result._estimator.rows_are == "seen")
    return f"{counted(result.sample_size, 'node')}{seen} by {method}{result._estimator.suffix}"


def asked_for(result: ResultData) -> str:
    return "seen" if result._estimator.rows_are == "seen" else "asked for"


def line_of(row: Row, label: str | None = None, indent: int = 0) -> Line:
    """A row in the digits that its scale and its interval call for."""
    if label is None:
        label = words(row, row.quantity.label)
    if row.sides:
        return _difference_line(row, row.sides, label, indent)
    scale, spread = row.quantity.scale, (row.high or 0) - (row.low or 0)
    numbers = Estimated(row.raw, row.estimate, row.low, row.high)
    if scale == "share":
        texts = [percent(row.raw or 0), *_texts(numbers, partial(percent, spread=spread))[1:]]
    elif scale == "coefficient":
        # Three decimals, as significant digits would make much of a value near 0.
        texts = _texts(numbers, "{:z.3f}".format)
        texts[0] *= abs((row.raw or 0) - row.estimate) >= 1e-9
    elif scale == "count" and (spread or row.low is None):
        # Without the digits that an estimate cannot support.
        rounded = (it and float(f"{it:.{_digits(it, spread)}g}") for it in numbers[:4])
        texts = number_texts(Estimated._make([*rounded, None]), whole=True)
    else:
        texts = number_texts(numbers, whole=scale != "number", resolution=row.resolution)
    return Line(
        label=label,
        indent=indent,
        raw=texts[0],
        corrected=texts[1],
        interval=texts[2],
        verdict=row.verdict,
        share=row if scale == "share" else None,
    )


def words(row: Row, text: str) -> str:
    """One of the texts of a row's quantity, filled in and safe to show."""
    if not text and row.quantity.scale == "quantile":
        return "median" if row.value == "0.5" else f"{float(row.value or 0):.0%}"
    return text.format_map({key: label_of(getattr(row, key) or "") for key in KEYS})


def number_texts(
    value: Estimate | Estimated, *, whole: bool = False, resolution: float = 0
) -> list[str]:
    """The raw value, the estimate and the interval. With `whole`, integers have no decimals."""
    spread = (value.high or 0) - (value.low or 0) or resolution

    def show(figure: float) -> str:
        if whole and float(figure).is_integer() and abs(figure) < 1e15:
            return f"{figure:z,.0f}"
        return number(figure, spread=spread)

    return _texts(value, show)


def _texts(value: Estimate | Estimated, show: Callable[[float], str]) -> list[str]:
    low, high = value.low, value.high
    interval = "" if low is None or high is None else f"{show(low)} to {show(high)}"
    return ["" if value.raw is None else show(value.raw), show(value.estimate), interval]


def _difference_line(gap: Row, sides: tuple[float, float], label: str, indent: int) -> Line:
    """A difference of shares is in percentage points."""
    share, spread = gap.quantity.scale == "share", (gap.high or 0) - (gap.low or 0)
    # All three to the same place, which the larger end of the interval sets.
    largest = max(abs(it or 0) for it in (gap.estimate, gap.low, gap.high)) or abs(sides[1])
    decimals = 1 if share else len(number(largest, spread=spread).partition(".")[2])

    def show(figure: float, sign: str = "+") -> str:
        if share or 1e-5 <= largest < 1e15:
            return f"{figure * (100 if share else 1):{sign}z,.{decimals}f}"
        return f"{figure:{sign}.3g}"

    first, second = (percent(it) if share else show(it, "-") for it in sides)
    return Line(
        label=label,
        indent=indent,
        sides=(first, second),
        corrected=show(gap.estimate) + " pt" * share,
        interval=f"{show(gap.low or 0)} to {show(gap.high or 0)}" if spread else "",
        verdict=gap.verdict,
    )


def layout(
    result: ResultData | ComparisonData, sections: list[Section]
) -> tuple[list[str], Callable[[Line], list[str]]]:
    """The titles of the columns of numbers, and a line's cells under them."""
    is_result = isinstance(result, ResultData)
    titles = ["raw", "corrected"] if is_result else ["first", "second", "difference"]
    if any(line.interval for section in sections for line in section.lines):
        titles.append(interval_title(result))

    def cells(line: Line) -> list[str]:
        return [*([line.raw] if is_result else line.sides), line.corrected, line.interval][
            : len(titles)
        ]

    return titles, cells


def verdicts_differ(result: ResultData | ComparisonData, sections: list[Section]) -> bool:
    """Whether the result's verdict does not speak for every line, so that each needs its own."""
    return any(line.verdict not in ("", result.verdict) for part in sections for line in part.lines)


def what_to_publish(result: ResultData, sections: list[Section]) -> str:
    if verdicts_differ(result, sections):
        return (
            "Each number has its own verdict. Publish none that is unreliable, a model-based one "
            "only with its assumption, and a reliable one with its interval."
        )
    return _PUBLISH[
        "exact" if result.estimator == "exact" and result.verdict == "reliable" else result.verdict
    ]


_PUBLISH = {
    "exact": "The corrected numbers are exact, and can be published.",
    "reliable": "The corrected numbers can be published, with their intervals.",
    "model-based": "Publish the corrected numbers only with the assumption that they rest on.",
    "unreliable": "Do not publish these numbers.",
}


def size_note(result: ResultData) -> str:
    return f"Graph size: {result.graph_size_note}"


def topology_rows(result: ResultData) -> list[tuple[str, str, str]]:
    """The name, value and caveat of each arbitrary-topology estimate."""
    rows = []
    for name, found in result.topology.items():
        if found.mean_degree is None:
            rows.append((name, "not determined", found.note))
        else:
            used = f"Nodes used: {found.nodes_used:,}. {found.note}"
            rows.append((name, number(found.mean_degree), used))
    return rows


def diagnostic_rows(result: ResultData) -> list[tuple[str, str, str]]:
    """The name, value and meaning of each figure behind the verdict."""
    rows = []
    for key, name, form, meaning in _DIAGNOSTICS:
        if (value := getattr(result.diagnostics, key)) is not None:
            rows.append((name, format(value, form), meaning))
    for name, is_tested in result.diagnostics.assumptions.items():
        assumed = f"The weights assume that {catalogue()['phrases']['assumption'][name]}."
        rows.append((name.replace("-", " "), "tested" if is_tested else "not tested", assumed))
    return rows


_DIAGNOSTICS = (
    ("walkers", "walkers", ",", "Independent walks."),
    ("steps", "steps used", ",", "Steps that count, repeats included."),
    ("burn_in_steps", "burn-in steps", ",", "Steps dropped from the starts of the walks."),
    (
        "effective_sample_size",
        "effective sample size",
        ",.0f",
        "Uniformly drawn nodes that would give the mean degree as precisely. They seldom include "
        "a hub, so this can exceed the nodes seen.",
    ),
    ("r_hat", "R-hat", ".3f", "Near 1 if all walkers see the same values."),
    ("overlap_ratio", "overlap ratio", ".2f", "Near 1 if all walkers roam the same places."),
    ("drift_ratio", "drift ratio", ".2f", "Near 1 if the walkers have stopped spreading out."),
    ("trap_share", "trap share", ".1%", "Weight from stars that caught a walker. Near 0 is good."),
    ("mutual_share", "mutual links", ".1%", "Links that both of their fetched ends list."),
)


def _digits(value: float, spread: float) -> int:
    if not (isfinite(value) and isfinite(spread) and value and spread > 0):
        return 3
    return min(max(3, floor(log10(abs(value))) - floor(log10(spread)) + 1), 9)


def label_of(text: str) -> str:
    return printable(text, limit=_LABEL_LENGTH) if text.strip() else repr(text)
