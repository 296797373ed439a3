"""What a step gives back."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from ._native import Rule
from .rows import Rows

if TYPE_CHECKING:
    from typing_extensions import Self


class Outcome(NamedTuple):
    """What a step did."""

    changes: dict[str, tuple[int, int]]
    """For each relation that has changed, how many rows came and how many went."""
    answers: list[Rows]
    """Those of the queries in the texts that the step added."""


class Change(NamedTuple):
    """How one step has changed a relation. A row with another probability is among both `added` and `removed`."""

    relation: str
    added: Rows
    removed: Rows


class Subscription:
    """It lasts until it is cancelled, or until the end of a `with` block on it."""

    def __init__(self, callback: Callable[[Change], object], end: Callable[["Subscription"], None]) -> None:
        self.callback = callback
        self._end = end

    def cancel(self) -> None:
        self._end(self)

    def __enter__(self) -> "Self":
        return self

    def __exit__(self, *exception: object) -> None:
        self.cancel()


class RuleHandle:
    """What one call of `add_rule` has added."""

    def __init__(self, text: str, drop: Callable[[], object], rules: Sequence[Rule] = ()) -> None:
        self.text = text
        self._drop = drop
        self._rules = list(rules)

    def drop(self) -> None:
        """Removes the rule, with all that only it derives."""
        self._drop()

    def __repr__(self) -> str:
        return f"<rule {self.text}>"
