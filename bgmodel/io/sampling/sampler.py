"""Keep a bounded number of frames that span an input of any length."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

T = TypeVar("T")

# tuned; ratio of activity at which a frame displaces an earlier one; noise does not
DISPLACING_RATIO = 0.7


@dataclass(frozen=True)
class _Kept(Generic[T]):
    position: int
    activity: float
    item: T


class Sampler(Generic[T]):
    """The sampler cuts the input into equal stretches, and keeps one item of each.

    That is the stretch's first item unless a later one is much stiller, so a brief clear view
    in busy footage survives. When the input outgrows the budget, the stretches double.
    """

    def __init__(self, budget: int, expected: int | None, release: Callable[[T], None]) -> None:
        self._budget = budget
        self._expected = expected or 0
        self._length = max(budget, self._expected)  # of the input that the stretches cover
        self._release = release
        self._kept: dict[int, _Kept[T]] = {}

    @property
    def items(self) -> list[T]:
        return [entry.item for entry in self._kept.values()]

    def offer(self, position: int, activity: float, make: Callable[[], T]) -> None:
        """Consider the next item. `make` is called only if it is to be kept."""
        while position >= self._length:
            self._length *= 2
            self._regroup()
        if self._make_room(position, activity):
            self._kept[self._stretch(position)] = _Kept(position, activity, make())

    def tighten(self, budget: int) -> None:
        """Lower the budget, for the items kept so far as well as those to come."""
        self._budget = min(budget, self._budget)
        seen = max((entry.position + 1 for entry in self._kept.values()), default=0)
        self._length = max(self._budget, self._expected, seen)
        self._regroup()

    def _regroup(self) -> None:
        """Sort the kept items into the present stretches, and release those that are left over."""
        entries, self._kept = self._kept.values(), {}
        for entry in entries:
            if self._make_room(entry.position, entry.activity):
                self._kept[self._stretch(entry.position)] = entry
            else:
                self._release(entry.item)

    def _stretch(self, position: int) -> int:
        return position * self._budget // self._length

    def _make_room(self, position: int, activity: float) -> bool:
        """Return whether an item is to be kept, and release the one that it displaces."""
        holder = self._kept.get(self._stretch(position))
        if holder is None:
            return True
        if activity < DISPLACING_RATIO * holder.activity:
            self._release(holder.item)
            return True
        return False
