"""What a `ScallopContext` has been given, as plain data from which it can be copied, started and grounded."""

import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any

from .errors import InputError
from .foreign import Foreign
from .mappings import InputMapping
from .rows import Row
from .settings import Settings, StrPath

_TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Text:
    text: str


@dataclass(frozen=True)
class File:
    path: str


@dataclass(frozen=True)
class Stated:
    """Facts of one relation. Each of the `sets` has the positions of `tagged` rows that exclude each other."""

    relation: str
    sure: tuple[Row, ...]
    tagged: tuple[Row, ...]
    sets: tuple[tuple[int, ...], ...]
    tags: tuple[float, ...] = field(compare=False)
    positions: tuple[int, ...] = field(compare=False)
    """Where each of the `tagged` rows was among all that were given."""

    @staticmethod
    def of(relation: str, facts: Iterable[Any], has_tags: bool, sets: Iterable[Iterable[int]] | None) -> "Stated":
        """If there are tags, each of the `facts` is a tag and a row, and a tag of `None` means sure."""
        pairs = [_split(relation, fact) if has_tags else (None, _as_row(fact)) for fact in facts]
        groups = [list(members) for members in (sets if sets is not None else ())]
        members = [member for group in groups for member in group]
        in_sets = set(members)
        if len(in_sets) < len(members) or not in_sets <= set(range(len(pairs))):
            raise InputError(f"the disjunctions of `{relation}` must name each of its {len(pairs)} facts at most once")
        positions = [at for at, (tag, _) in enumerate(pairs) if tag is not None or has_tags and at in in_sets]
        renumbered = {at: number for number, at in enumerate(positions)}
        return Stated(
            relation,
            sure=tuple(row for at, (_, row) in enumerate(pairs) if at not in renumbered),
            tagged=tuple(pairs[at][1] for at in positions),
            sets=tuple(tuple(renumbered[at] for at in group) for group in groups if group and has_tags),
            tags=tuple(1.0 if tag is None else tag for tag, _ in (pairs[at] for at in positions)),
            positions=tuple(positions),
        )

    def check_sets(self) -> None:
        for total in (sum(self.tags[member] for member in group) for group in self.sets):
            if total > 1 + _TOLERANCE:
                raise InputError(f"the tags of a set of `{self.relation}` add up to {total:g}, which is more than 1")

    def choices(self) -> list[Sequence[int]]:
        """The sets, and each other tagged row alone."""
        members = {member for group in self.sets for member in group}
        return [*self.sets, *((at,) for at in range(len(self.tagged)) if at not in members)]


def _split(relation: str, fact: Any) -> tuple[float | None, Row]:
    try:
        tag, row = fact
        if not isinstance(tag, str):
            return None if tag is None else float(tag), _as_row(row)
    except (TypeError, ValueError):
        pass
    raise InputError(f"under a provenance, a fact of `{relation}` is a pair such as (0.5, (1, 2)), and not {fact!r}")


def _as_row(row: Any) -> Row:
    return tuple(row) if isinstance(row, tuple | list) or getattr(row, "ndim", 0) == 1 else (row,)


Entry = Text | File | Stated


@dataclass
class Recipe:
    settings: Settings
    entries: list[Entry] = field(default_factory=list)
    foreign: list[Foreign] = field(default_factory=list)
    input_mappings: dict[str, InputMapping] = field(default_factory=dict)
    non_probabilistic: set[str] = field(default_factory=set)

    def copy(self) -> "Recipe":
        return replace(self, **{name: part.copy() for name, part in vars(self).items()})


def rule_text(rule: str, tag: float | None) -> str:
    """Scallop's item for a `rule` that may lack its `rel`. One that ends in a full stop is in the classic form."""
    is_whole = re.match(r"\s*(@|rel\s)", rule) or rule.rstrip().endswith(".")
    if tag is None:
        return rule if is_whole else f"rel {rule}"
    if not 0 <= tag <= 1:
        raise InputError(f"a tag is between 0 and 1, and not {tag!r}")
    body = re.sub(r"^\s*rel\s+", "", rule)
    return f"rel {Decimal(repr(float(tag))):f}::{body}"


@dataclass(frozen=True)
class CSVFileOptions:
    """A file for `add_relation`, with scallopy's names for the options of `@file`."""

    path: StrPath
    deliminator: str | None = None
    has_header: bool = False
    has_probability: bool = False
    keys: str | Sequence[str] | None = None
    fields: Sequence[str] | None = None

    def attribute(self) -> str:
        options = [f"{name} = {_literal(value)}" for name, value in vars(self).items() if value and name != "path"]
        return f"@file({', '.join([_literal(os.path.abspath(self.path)), *options])})"


def _literal(value: bool | str | Sequence[str]) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        escapes = {'"': '\\"', "\\": "\\\\", "\n": "\\n", "\r": "\\r", "\t": "\\t"}
        return '"' + "".join(escapes.get(character, character) for character in value) + '"'
    return f"[{', '.join(map(_literal, value))}]"
