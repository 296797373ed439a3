"""Evaluating a program once."""

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

from .foreign import as_foreign
from .gate import Gate, paths_of, texts_of
from .relation import Frame, pack
from .rows import Rows
from .settings import Settings, StrPath, warn_of_borrowed_name

if TYPE_CHECKING:
    from typing_extensions import Unpack


def run(
    text: str | Mapping[str, str] = "",
    facts: Mapping[str, Iterable[object] | Frame] | None = None,
    *,
    outputs: str | Iterable[str] = (),
    language: str = "scallop",
    files: StrPath | Iterable[StrPath] = (),
    functions: Iterable[Callable[..., Any]] = (),
    **settings: "Unpack[Settings]",
) -> dict[str, Rows]:
    """Gives the `outputs`, or else what the command would print. It takes less time and memory than a `Session`.

    `facts` has rows or a frame for any relation. The other arguments are those of a `Session`.
    """
    gate = Gate(as_foreign(functions))
    program = gate.compile(paths_of(files), texts_of(text, language), settings)
    warn_of_borrowed_name(settings.get("provenance"))
    for name, rows in (facts or {}).items():
        program = program.with_facts(pack(program.heading(name), rows))
    results, warnings = program.run([outputs] if isinstance(outputs, str) else list(outputs))
    gate.warn(warnings)
    return {rows.heading.name: Rows(rows) for rows in results}
