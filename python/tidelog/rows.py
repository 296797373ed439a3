"""Rows as they come out of the engine."""

import html
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple, overload

from . import _native
from .settings import StrPath

Row = tuple[Any, ...]

_SHOWN_ROWS = 30
_SHOWN_CHARACTERS = 200


class Column(NamedTuple):
    """One column of a relation. `type` is a name such as `i32`."""

    name: str | None
    type: str


# It is no `Sequence`, since Polars would then ask for each row and not for the Arrow stream.
class Rows:
    """Distinct rows as tuples, sorted by value unless their query gives an order. Later steps do not change them."""

    def __init__(self, native: _native.Rows) -> None:
        self._native = native

    @property
    def name(self) -> str:
        """That of the relation, or the text of the query."""
        return self._native.heading.name

    @property
    def columns(self) -> list[Column]:
        return [Column(*column) for column in self._native.heading.columns]

    @property
    def probabilities(self) -> list[float] | None:
        """One for each row, or `None` without a provenance."""
        return self._native.probabilities(len(self))

    def items(self) -> list[tuple[float, Row]]:
        """Each row after its probability, which is 1 without a provenance."""
        return list(zip(self.probabilities or [1.0] * len(self), self, strict=True))

    def export(self, path: StrPath) -> None:
        """Writes CSV, TSV, JSON Lines, Parquet or SQLite, by the extension. A file that is in use is refused."""
        self._native.export(path)

    @cached_property
    def _tuples(self) -> list[Row]:
        return self._native.tuples(len(self))

    def __len__(self) -> int:
        return len(self._native)

    def __iter__(self) -> Iterator[Row]:
        return iter(self._tuples)

    def __contains__(self, row: object) -> bool:
        return (row if isinstance(row, tuple) else (row,)) in self._tuples

    @overload
    def __getitem__(self, index: int) -> Row: ...
    @overload
    def __getitem__(self, index: slice) -> list[Row]: ...
    def __getitem__(self, index: int | slice) -> Row | list[Row]:
        return self._tuples[index]

    def __eq__(self, other: object) -> bool:
        """They equal a list or a set of the same tuples, and other rows that have the same probabilities too."""
        if isinstance(other, Rows):
            return self.items() == other.items()
        if isinstance(other, set | frozenset):
            return set(self) == other
        return self._tuples == other if isinstance(other, list) else NotImplemented

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """The rows for a data frame. Under a provenance, a first column `p` holds the probabilities."""
        return self._native.stream(self._headers())

    def _headers(self) -> list[str]:
        headers = [] if self._native.probabilities(0) is None else ["p"]
        for number, column in enumerate(self.columns, 1):
            header = column.name or f"column{number}"
            while header in headers:
                header += f"_{number}"
            headers.append(header)
        return headers

    def _first(self) -> list[Row]:
        rows, tags = self._native.tuples(_SHOWN_ROWS), self._native.probabilities(_SHOWN_ROWS)
        return rows if tags is None else [(tag, *row) for tag, row in zip(tags, rows, strict=True)]

    def _count(self) -> str:
        count = "1 row" if len(self) == 1 else f"{len(self):,} rows"
        return count if len(self) <= _SHOWN_ROWS else f"the first {_SHOWN_ROWS} of {count}"

    def __repr__(self) -> str:
        table = [self._headers(), *([_cut(repr(value)) for value in row] for row in self._first())]
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines = ("  ".join(map(str.ljust, cells, widths)).rstrip() for cells in table if cells)
        return "\n".join([*lines, f"({self._count()})"])

    def _repr_html_(self) -> str:
        head = "".join(f"<th>{_escape(header)}</th>" for header in self._headers())
        rows = ("".join(f"<td>{_escape(_cut(str(value)))}</td>" for value in row) for row in self._first())
        body = "".join(f"<tr>{cells}</tr>" for cells in rows)
        # The classes keep MathJax from taking text between dollar signs for a formula.
        return (
            f'<table class="tex2jax_ignore mathjax_ignore"><caption>{_escape(self.name)}: {self._count()}</caption>'
            f"<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
        )


def _cut(text: str) -> str:
    return text if len(text) <= _SHOWN_CHARACTERS else text[:_SHOWN_CHARACTERS] + "…"


def _escape(text: str) -> str:
    return html.escape(text, quote=True)
