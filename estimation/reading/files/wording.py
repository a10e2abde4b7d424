"""Phrases that the readers' notes and errors share."""

from collections.abc import Iterable, Sequence

from estimation.base.arrays import IntArray
from estimation.base.display import printable

_SHOWN = 8


def quoted(text: object) -> str:
    return f"'{printable(str(text), limit=60)}'"


def listed(texts: Iterable[object], *, limit: int = 20) -> str:
    items = list(texts)
    more = f" and {len(items) - limit:,} more" if len(items) > limit else ""
    return ", ".join(map(quoted, items[:limit])) + more


def numbered(numbers: Sequence[int] | IntArray, unit: str = "line") -> str:
    """The numbers in words, such as `line 4` or `lines 4, 9, 12`."""
    more = f" and {len(numbers) - _SHOWN:,} more" if len(numbers) > _SHOWN else ""
    plural = "" if len(numbers) == 1 else "s"
    return f"{unit}{plural} {', '.join(map(str, numbers[:_SHOWN]))}{more}"
