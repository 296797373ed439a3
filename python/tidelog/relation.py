"""A relation of a session, as a collection that is always up to date."""

from collections.abc import Collection, Iterable, Iterator
from typing import TYPE_CHECKING, Any, Protocol

from . import _native
from .errors import InputError
from .outcome import Outcome
from .rows import Column, Row, Rows
from .settings import StrPath

if TYPE_CHECKING:
    from .session import Editor


class Frame(Protocol):
    """What has Arrow's C stream interface, as the tables of pandas, Polars, pyarrow and DuckDB do."""

    def __arrow_c_stream__(self) -> object: ...


class Relation(Collection[Row]):
    """A row is a tuple, or for one column also the bare value.

    Each edit is one step and gives its `Outcome`. In a transaction it gives `None`, and takes effect at the end.
    """

    def __init__(self, editor: "Editor", name: str) -> None:
        self._editor, self._native, self._ask = editor, editor._native, editor._gate.call
        self.name = name

    @property
    def columns(self) -> list[Column]:
        return [Column(*column) for column in self._heading().columns]

    def rows(self) -> Rows:
        """The rows that it has now."""
        return Rows(self._ask(self._native.rows, self.name))

    def probability(self, row: object) -> float:
        """That of `row`, which is 0 if it is absent."""
        return self._ask(self._native.probability, self.name, row)

    def insert(self, row: object, p: float | None = None) -> Outcome | None:
        """States `row` for sure, or with the probability `p` in the place of the one it had."""
        return self._editor._edit(self._native.insert, self.name, row, p)

    def retract(self, row: object) -> Outcome | None:
        """Takes back a stated row. One that is absent or only derived draws a warning."""
        return self._editor._edit(self._native.retract, self.name, row)

    def insert_many(self, rows: Iterable[object] | Frame, p: str | Iterable[float] | None = None) -> Outcome | None:
        """States all the `rows`, or none. `p` is the name of a frame's column of tags, or the tags of other rows.

        A frame's columns are taken by name if it has those of the relation, and otherwise by position.
        """
        return self._editor._edit(self._native.insert_all, pack(self._heading(), rows, p))

    def retract_many(self, rows: Iterable[object] | Frame) -> Outcome | None:
        """Takes back those of the `rows` that are stated."""
        return self._editor._edit(self._native.retract_all, pack(self._heading(), rows))

    def add_choice(self, members: Iterable[tuple[float, object]]) -> Outcome | None:
        """States rows that exclude each other, each after its probability, as `{0.3::1; 0.5::2}` does."""
        pairs = list(members)
        packed = self._heading().pack([row for _, row in pairs], [tag for tag, _ in pairs])
        return self._editor._edit(self._native.add_choices, packed, [list(range(len(pairs)))] if pairs else [])

    def export(self, path: StrPath) -> None:
        """As `Rows.export`."""
        self.rows().export(path)

    def _heading(self) -> _native.Heading:
        return self._ask(self._native.heading, self.name)

    def __len__(self) -> int:
        return self._ask(self._native.size, self.name)

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows())

    def __contains__(self, row: object) -> bool:
        return self._ask(self._native.contains, self.name, row)

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self.rows().__arrow_c_stream__(requested_schema)

    def __repr__(self) -> str:
        return repr(self.rows())

    def _repr_html_(self) -> str:
        return self.rows()._repr_html_()


def pack(heading: _native.Heading, rows: Any, tags: str | Iterable[float] | None = None) -> _native.Packed:
    """Fits a frame or an iterable to `heading`."""
    # Arrow has no type for some of our own values.
    is_own = isinstance(rows, Rows | Relation) and not isinstance(tags, str)
    if hasattr(type(rows), "__arrow_c_stream__") and not is_own:
        if not (tags is None or isinstance(tags, str)):
            raise InputError("the tags of a frame are one of its columns, so `p` must be a name")
        frame = rows.to_frame() if hasattr(type(rows), "to_frame") else rows
        return heading.pack_stream(_stream(frame), tags)
    if isinstance(tags, str | float | int):
        raise InputError("`p` names a column only of a frame, and otherwise has a tag for each row")
    if isinstance(rows, str | bytes | dict) or hasattr(type(rows), "columns") and not is_own:
        raise InputError(f"rows are an iterable or have `__arrow_c_stream__`, so a {type(rows).__name__} will not do")
    if tags is None:
        return heading.pack(rows, [])
    rows, tags = list(rows), list(tags)
    if len(rows) != len(tags):
        raise InputError(f"{len(tags)} tags are given for {len(rows)} rows")
    return heading.pack(rows, tags)


def _stream(frame: Frame) -> object:
    try:
        return frame.__arrow_c_stream__()
    except (TypeError, ValueError) as error:
        raise InputError(f"cannot read the frame as a table: {error}") from error
