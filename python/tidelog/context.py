"""scallopy's way to build and run a program."""

import contextlib
import functools
import os
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from . import _native
from ._native import Absence, Proof
from .column_types import type_name
from .errors import InputError
from .foreign import Foreign, ForeignFunction, ForeignPredicate
from .gate import Gate
from .mappings import InputMapping
from .outcome import RuleHandle
from .recipe import CSVFileOptions, Entry, File, Recipe, Stated, Text, rule_text
from .rows import Rows
from .settings import StrPath, complete, has_provenance, warn_of_borrowed_name

if TYPE_CHECKING:
    from .learning import NumpyFunction
    from .torch_module import Module

_CsvFile = StrPath | CSVFileOptions


class ScallopContext:
    """A program that grows by `add_*` calls.

    Each call is checked at once, and those since the last question are evaluated as one step of a live session.
    """

    def __init__(
        self,
        provenance: str = "unit",
        k: int = 3,
        *,
        wmc_with_disjunctions: bool = False,
        **settings: Any,
    ) -> None:
        given: Any = {"provenance": provenance, "k": k, **settings}
        self._take(Recipe(given))
        self._gate.compile([], [], self._recipe.settings)
        warn_of_borrowed_name(provenance)

    def _take(self, recipe: Recipe) -> None:
        self._recipe, self._lock = recipe, threading.RLock()
        self._stop()

    def _stop(self) -> None:
        """The next call starts a session anew from the recipe."""
        self._gate = Gate(self._recipe.foreign)
        self._session: _native.Session | None = None
        # How many entries the session has committed, and how many it has if its open transaction counts.
        self._committed = self._staged = 0

    def __getstate__(self) -> Recipe:
        return self._recipe.copy()

    def __setstate__(self, recipe: Recipe) -> None:
        self._take(recipe)

    @property
    def provenance(self) -> str:
        return self._recipe.settings["provenance"]

    def clone(self, provenance: str | None = None, k: int | None = None) -> "ScallopContext":
        """An independent copy, perhaps under another provenance."""
        with self._locked():
            recipe = self._recipe.copy()
        recipe.settings["provenance"] = provenance or self.provenance
        recipe.settings["k"] = recipe.settings["k"] if k is None else k
        copy = type(self).__new__(type(self))
        copy._take(recipe)
        copy._gate.compile([], [], recipe.settings)
        warn_of_borrowed_name(provenance)
        return copy

    def add_relation(
        self,
        name: str,
        types: object,
        input_mapping: object = None,
        retain_topk: int | None = None,
        non_probabilistic: bool = False,
        load_csv: _CsvFile | list[_CsvFile] | None = None,
    ) -> None:
        """Declares a relation with a tuple of `types`, or with one column of a bare type."""
        if not name.isidentifier():
            raise InputError(f"{name!r} cannot be the name of a relation")
        columns = ", ".join(map(type_name, types if isinstance(types, tuple | list) else [types]))
        files = load_csv if isinstance(load_csv, list) else [load_csv] if load_csv else []
        attributes = [(it if isinstance(it, CSVFileOptions) else CSVFileOptions(it)).attribute() for it in files]
        mapping = None if input_mapping is None else _as_mapping(input_mapping, retain_k=retain_topk)
        self._add(Text(" ".join([*attributes, f"type {name}({columns})"])))
        self.set_non_probabilistic(name, non_probabilistic)
        if mapping is not None:
            self.set_input_mapping(name, mapping)

    def add_rule(self, rule: str, tag: float | None = None) -> RuleHandle:
        """Adds one rule, without its `rel`."""
        entry = Text(rule_text(rule, tag))
        self._add(entry)
        return RuleHandle(entry.text, functools.partial(self._drop, entry))

    def add_program(self, text: str) -> None:
        self._add(Text(text))

    def import_file(self, path: StrPath) -> None:
        self._add(File(os.path.abspath(path)))

    def add_facts(self, name: str, facts: Iterable[Any], disjunctions: Iterable[Iterable[int]] | None = None) -> None:
        """Under a provenance each fact is a tag and a row, unless the relation is not probabilistic.

        Each of the `disjunctions` has the positions of facts that exclude each other.
        """
        has_tags = has_provenance(self._recipe.settings) and name not in self._recipe.non_probabilistic
        stated = Stated.of(name, facts, has_tags, disjunctions)
        # The engine would say so only in `run`, when no call could take the facts back.
        if not self.provenance.endswith(("minmaxprob", "addmultprob")):
            stated.check_sets()
        self._add(stated)

    def register_foreign_function(self, function: Callable[..., Any]) -> None:
        self._register(function if isinstance(function, ForeignFunction) else ForeignFunction(function))

    def register_foreign_predicate(self, predicate: Callable[..., Any]) -> None:
        self._register(predicate if isinstance(predicate, ForeignPredicate) else ForeignPredicate(predicate))

    def set_non_probabilistic(self, names: str | Iterable[str], non_probabilistic: bool = True) -> None:
        """Says whether the facts that are added from now on come without tags."""
        with self._staging() as session:
            known = {session.heading(name).name for name in ([names] if isinstance(names, str) else names)}
            self._recipe.non_probabilistic -= known
            self._recipe.non_probabilistic |= known if non_probabilistic else set()

    def set_input_mapping(self, name: str, mapping: object, **options: Any) -> None:
        """Says which row each position of a tensor for `name` stands for. `options` are those of `InputMapping`."""
        checked = _as_mapping(mapping, **options)
        with self._staging() as session:
            session.heading(name).pack(checked.rows, [])
            self._recipe.input_mappings[name] = checked

    def set_iter_limit(self, limit: int) -> None:
        """Sets the most rounds that a recursion may take. Needing more is an error."""
        complete({"max_rounds": limit})
        with self._locked():
            self._recipe.settings["max_rounds"] = limit
            self._stop()

    def remove_iter_limit(self) -> None:
        with self._locked():
            self._recipe.settings.pop("max_rounds", None)
            self._stop()

    def run(self) -> None:
        """Brings all relations up to date, as any question does."""
        self._ask(lambda _: None)

    def relation(self, name: str) -> list[Any]:
        """The sorted rows of `name`, each after its probability if there is a provenance."""
        rows = Rows(self._ask(_native.Session.rows, name))
        return rows.items() if has_provenance(self._recipe.settings) else list(rows)

    def relations(self) -> list[str]:
        names: list[str] = self._ask(_native.Session.relations)
        return names

    def has_relation(self, name: str) -> bool:
        with self._staging() as session:
            try:
                session.heading(name)
            except InputError:
                return False
            return True

    def query(self, text: str, /, **values: object) -> Rows:
        """As `Session.query`."""
        rows = self._ask(_native.Session.query, text, list(values.items()))
        self._gate.warn(rows.warnings)
        return Rows(rows)

    def why(self, name: str, row: object = None) -> Proof | None:
        """As `Session.why`."""
        proof: Proof | None = self._ask(_native.Session.why, name, row)
        return proof

    def why_not(self, name: str, row: object = None) -> Absence | None:
        """As `Session.why_not`."""
        absence: Absence | None = self._ask(_native.Session.why_not, name, row)
        return absence

    def numpy_function(
        self,
        output: str | None = None,
        output_mapping: object = None,
        output_mappings: Mapping[str, object] | None = None,
    ) -> "NumpyFunction":
        """The program as it is now, as a function from arrays of tags to the probabilities of `output`."""
        from .learning import NumpyFunction

        return NumpyFunction(
            context=self, output_relation=output, output_mapping=output_mapping, output_mappings=output_mappings
        )

    def forward_function(
        self,
        output: str | None = None,
        output_mapping: object = None,
        output_mappings: Mapping[str, object] | None = None,
        **options: Any,
    ) -> "Module":
        """As `numpy_function`, but a `torch.nn.Module`."""
        from .torch_module import Module

        outputs = {"output_relation": output, "output_mapping": output_mapping, "output_mappings": output_mappings}
        return Module(context=self, **outputs, **options)

    @contextlib.contextmanager
    def _locked(self) -> Iterator[None]:
        self._gate.refuse_foreign_caller()
        with self._lock:
            yield

    @contextlib.contextmanager
    def _staging(self) -> Iterator[_native.Session]:
        """The session, with all entries that it has not committed in an open transaction."""
        with self._locked():
            if self._session is None:
                self._session, _ = _native.Session.start(self._gate.compile([], [], self._recipe.settings), None)
            session = self._session
            try:
                for entry in self._recipe.entries[self._staged :]:
                    self._stage(session, entry)
                yield session
            except BaseException:
                session.discard()
                self._staged = self._committed
                raise

    def _stage(self, session: _native.Session, entry: Entry) -> None:
        if self._staged == self._committed:
            session.begin()
        if isinstance(entry, Text):
            session.add(entry.text, "scallop")
        elif isinstance(entry, File):
            session.load([entry.path])
        else:
            heading = session.heading(entry.relation)
            session.insert_all(heading.pack(entry.sure, []))
            if not has_provenance(self._recipe.settings):
                session.insert_all(heading.pack(entry.tagged, []))
            elif entry.tagged:
                session.add_choices(heading.pack(entry.tagged, entry.tags), entry.choices())
        self._staged += 1

    def _add(self, entry: Entry) -> None:
        with self._staging() as session:
            self._stage(session, entry)
            self._recipe.entries.append(entry)

    def _ask(self, question: Callable[..., Any], *args: object) -> Any:
        with self._locked():
            with self._staging() as session:
                try:
                    step = session.commit()
                    self._committed = self._staged
                except KeyboardInterrupt:
                    # It may have come just after the commit, and tagged facts must not be stated twice.
                    self._session, self._committed = None, 0
                    raise
            self._gate.warn(step[2] if step else [])
            return question(session, *args)

    def _register(self, foreign: Foreign) -> None:
        others = [it for it in self._recipe.foreign if (type(it), it.name) != (type(foreign), foreign.name)]
        self._revise("foreign", [*others, foreign])

    def _drop(self, entry: Text) -> None:
        with self._locked():
            if entry not in self._recipe.entries:
                raise InputError(f"the program no longer has the rule `{entry.text}`")
            self._revise("entries", [it for it in self._recipe.entries if it is not entry])

    def _revise(self, part: str, value: object) -> None:
        """Replaces one `part` of the recipe, if the program still compiles then."""
        with self._locked():
            before = getattr(self._recipe, part)
            try:
                setattr(self._recipe, part, value)
                self._stop()
                with self._staging():
                    pass
            except BaseException:
                setattr(self._recipe, part, before)
                self._stop()
                raise


def _as_mapping(mapping: object, **options: Any) -> InputMapping:
    if not isinstance(mapping, InputMapping):
        return InputMapping(mapping, **options)
    if any(value is not None for value in options.values()):
        raise InputError("an `InputMapping` has its own options")
    return mapping
