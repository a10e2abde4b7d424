"""Rows as the tree of `Result` and `Comparison`, whose shape was released and so stays.

A quantity that is not named here is no less an estimate: it is in the list `statistics`.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from estimation.model import results
from estimation.model.rows import Row

_OF_THE_GRAPH = (
    *("mean_degree", "mean_listed_degree", "clustering", "graph_size", "edges"),
    *("assortativity", "reciprocity"),
)
_OF_ATTRIBUTES = ("mean", "quantile", "total", "share", "other_share", "count")
_ORDER = (
    *((name,) for name in _OF_THE_GRAPH),
    ("subpopulation_share", "subpopulation_size"),
    _OF_ATTRIBUTES,
    ("group_share",),
    ("homophily", "same_share", "mixing"),
    ("degree_quantile", "degree_range", "degree_share"),
)
_PLACES = {name: place for place, names in enumerate(_ORDER) for name in names}


def in_released_order(rows: Iterable[Row]) -> list[Row]:
    def place(row: Row) -> int:
        return _PLACES.get(row.quantity.name if row.group is None else "group_share", len(_ORDER))

    return sorted(rows, key=place)


def result_tree(rows: list[Row], where: str | None, reference: str | None) -> dict[str, Any]:
    """The fields of a result that hold estimates."""
    tables = _tables(row for row in rows if row.minus is None)
    whole, gaps = tables.pop(None), _tables(row for row in rows if row.minus is not None)
    part = None
    for row in whole.rows("subpopulation_share"):
        part = results.Subpopulation(
            where=where or "",
            sample_size=row.nodes,
            share=_value(row),
            size=whole.one("subpopulation_size"),
        )
    mixing: dict[str, dict[str, dict[str, Any]]] = {}
    for name in whole.attributes_with("mixing"):
        for row in whole.rows("mixing", name):
            facing = mixing.setdefault(name, {}).setdefault(row.value or "", {})
            facing[row.facing or ""] = _value(row)
    return {name: whole.one(name) for name in _OF_THE_GRAPH} | {
        "subpopulation": part,
        "degree_quantiles": whole.each("degree_quantile"),
        "degree_ranges": whole.each("degree_range"),
        "degree_distribution": tuple(
            _value(row, results.DegreeShare, degree=int(row.value or 0))
            for row in whole.rows("degree_share")
        ),
        "attributes": whole.attributes(),
        "homophily": {
            name: whole.one(
                "homophily", name, results.Homophily, same=whole.one("same_share", name)
            )
            for name in whole.attributes_with("homophily")
        },
        "mixing": mixing,
        "groups": {
            label: results.Group(
                sample_size=own.rows("group_share")[0].nodes,
                share=own.one("group_share"),
                mean_degree=own.one("mean_degree"),
                attributes=own.attributes(),
            )
            for label, own in tables.items()
        },
        "reference": reference,
        "differences": {
            label: own.differences(tables[reference], tables[label]) for label, own in gaps.items()
        },
        "statistics": _others(rows),
    }


def comparison_tree(rows: list[Row], first: Iterable[Row], second: Iterable[Row]) -> dict[str, Any]:
    """The fields of a comparison that hold differences, which `rows` has of the other two."""
    tables, before, after = (
        _tables(row for row in each if row.minus is None) for each in (rows, first, second)
    )
    found = {label: own.differences(before[label], after[label]) for label, own in tables.items()}
    whole = tables[None]
    return {name: whole.one(name) for name in _OF_THE_GRAPH} | {
        "attributes": found.pop(None).attributes,
        "homophily": {it: whole.one("homophily", it) for it in whole.attributes_with("homophily")},
        "groups": found,
        "statistics": _others(rows),
    }


class _Table:
    """The rows of one group, or of all nodes, by their quantity and attribute."""

    def __init__(self) -> None:
        self.by_key: dict[tuple[str, str | None], list[Row]] = defaultdict(list)

    def rows(self, quantity: str, attribute: str | None = None) -> list[Row]:
        return self.by_key.get((quantity, attribute), [])

    def one(
        self, quantity: str, attribute: str | None = None, kind: Any = None, **more: Any
    ) -> Any:
        rows = self.rows(quantity, attribute)
        return _value(rows[0], kind, **more) if rows else None

    def each(self, quantity: str, attribute: str | None = None) -> dict[str, Any]:
        return {row.value or "": _value(row) for row in self.rows(quantity, attribute)}

    def attributes_with(self, *quantities: str) -> list[str]:
        names = (name for quantity, name in self.by_key if quantity in quantities)
        return [name for name in dict.fromkeys(names) if name is not None]

    def attributes(self) -> dict[str, Any]:
        return {name: self._attribute(name) for name in self.attributes_with(*_OF_ATTRIBUTES)}

    def differences(self, first: "_Table", second: "_Table") -> results.Differences:
        """Its rows, which are differences. A category is there even if no value is in both."""
        categories = set(first.attributes_with("share")) & set(second.attributes_with("share"))
        attributes = {
            name: self.each("share", name) if name in categories else self.one("mean", name)
            for name in first.attributes_with("mean", "share")
            if name in categories or self.rows("mean", name)
        }
        return results.Differences(mean_degree=self.one("mean_degree"), attributes=attributes)

    def _attribute(self, name: str) -> Any:
        for row in self.rows("mean", name):
            more = {"quantiles": self.each("quantile", name), "total": self.one("total", name)}
            return _value(row, results.NumericAttribute, missing=row.missing, **more)
        return results.CategoricalAttribute(
            shares=self.each("share", name),
            missing=(self.rows("share", name) or self.rows("other_share", name))[0].missing,
            other=self.one("other_share", name),
            totals=self.each("count", name),
        )


def _tables(rows: Iterable[Row]) -> dict[str | None, _Table]:
    tables: dict[str | None, _Table] = defaultdict(_Table)
    for row in rows:
        tables[row.group].by_key[row.quantity.name, row.attribute].append(row)
    return tables


def _value(row: Row, kind: Any = None, **more: Any) -> Any:
    if row.sides:
        kind, more = results.Difference, {"reference": row.sides[0], "value": row.sides[1]}
    elif row.raw is None:
        kind = results.Total
    else:
        kind, more["raw"] = kind or results.Estimate, row.raw
    return kind(estimate=row.estimate, low=row.low, high=row.high, verdict=row.verdict, **more)


def _others(rows: Iterable[Row]) -> tuple[dict[str, Any], ...]:
    return tuple(row.record() for row in rows if row.quantity.name not in _PLACES)
