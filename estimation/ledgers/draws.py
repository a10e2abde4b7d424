"""Random draws made from `Random.random` alone.

Python keeps only that method's sequence the same across versions, and a crawl must replay
identically on whichever machine resumes it.
"""

from collections.abc import Callable, Sequence
from typing import TypeVar

Item = TypeVar("Item")
Uniform = Callable[[], float]


def shuffled(items: list[Item], uniform: Uniform) -> list[Item]:
    return sorted(items, key=lambda _: uniform()) if len(items) > 1 else items


def draw_distinct(items: Sequence[Item], count: int, uniform: Uniform) -> list[Item]:
    """Up to `count` items in random order, in time that does not grow with `len(items)`."""
    moved: dict[int, int] = {}
    drawn = []
    for taken in range(min(count, len(items))):
        place = taken + int(uniform() * (len(items) - taken))
        drawn.append(items[moved.get(place, place)])
        moved[place] = moved.get(taken, taken)
    return drawn
