"""A program that keeps running while its facts and rules change."""

import contextlib
import functools
import itertools
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from . import _native
from ._native import Absence, Proof, Rule
from .errors import InputError
from .foreign import as_foreign
from .gate import Gate, paths_of, texts_of
from .outcome import Change, Outcome, RuleHandle, Subscription
from .recipe import rule_text
from .relation import Relation
from .rows import Rows
from .settings import Settings, StrPath, warn_of_borrowed_name

if TYPE_CHECKING:
    from typing_extensions import Self, Unpack

    from ._native import _Step as Step


class Editor:
    """The edits that a session makes at once, and a transaction at its end."""

    _native: _native.Session
    _gate: Gate
    _language: str

    def _edit(self, method: Callable[..., "Step | None"], *args: object) -> Outcome | None:
        raise NotImplementedError

    def __getitem__(self, name: str) -> Relation:
        self._gate.call(self._native.heading, name)
        return Relation(self, name)

    def add(self, text: str, language: str | None = None) -> Outcome | None:
        """Adds rules, declarations and facts, in the session's language unless another is named."""
        return self._edit(self._native.add, text, language or self._language)

    def drop_rule(self, rule: Rule | RuleHandle) -> Outcome | None:
        """Removes one of the session's `rules`, or what `add_rule` has added."""
        return self._edit(self._native.drop_rules, rule._rules if isinstance(rule, RuleHandle) else [rule])

    def load(self, *files: StrPath) -> Outcome | None:
        """Adds program files and data files, each in the language or format that its extension names."""
        return self._edit(self._native.load, list(files))

    def reload(self) -> Outcome | None:
        """Reads the program's files again, and applies what has changed in them."""
        return self._edit(self._native.reload)

    def import_file(self, name: str, path: StrPath, options: str = "") -> Outcome | None:
        """States the rows of a data file, and declares `name` from it if need be. `options` are those of `@file`."""
        return self._edit(self._native.import_file, name, path, options)

    def send(self, message: str) -> Outcome | None:
        """Adds a Collins message, written as `Module:id EXPRESSION`."""
        return self._edit(self._native.send, message)


class Transaction(Editor):
    """Edits that take effect together. Until then, all questions are answered as before them."""

    def __init__(self, session: "Session") -> None:
        self._native, self._gate, self._language = session._native, session._gate, session._language
        self._is_open = True
        self.outcome: Outcome | None = None
        """What the step did, once it is committed."""

    def _edit(self, method: Callable[..., "Step | None"], *args: object) -> None:
        self._gate.call(self._edit_if_open, method, args)

    def _edit_if_open(self, method: Callable[..., object], args: Iterable[object]) -> None:
        if not self._is_open:
            raise InputError("this transaction has ended")
        method(*args)


class Session(Editor):
    """A live program. Every call returns with all relations up to date, and one that fails changes nothing.

    `text` is a program in `language`, or a dict from languages to texts. `files` are program files and data files.
    `functions` are foreign functions and predicates. Any thread may use a session.
    """

    def __init__(
        self,
        text: str | Mapping[str, str] = "",
        *,
        language: str = "scallop",
        files: StrPath | Iterable[StrPath] = (),
        functions: Iterable[Callable[..., Any]] = (),
        **settings: "Unpack[Settings]",
    ) -> None:
        self._gate = Gate(as_foreign(functions))
        self._start(self._gate.compile(paths_of(files), texts_of(text, language), settings), None, language)
        warn_of_borrowed_name(settings.get("provenance"))

    @classmethod
    def open(
        cls,
        path: StrPath,
        *,
        language: str = "scallop",
        functions: Iterable[Callable[..., Any]] = (),
        **settings: "Unpack[Settings]",
    ) -> "Self":
        """The session that `save` has written, with its provenance. Its foreign functions must be given again."""
        session = cls.__new__(cls)
        session._gate = Gate(as_foreign(functions))
        session._start(session._gate.compile([], [], settings), path, language)
        return session

    def _start(self, program: _native.Program, saved: StrPath | None, language: str) -> None:
        self._language = language
        # Held from the first edit of a step until its subscribers have heard of it. Questions need only the gate.
        self._editing = threading.RLock()
        self._transaction: Transaction | None = None
        self._subscriptions: dict[str, list[Subscription]] = {}
        self._untold: deque[Step | None] = deque()
        self._is_telling = False
        self._native, (_, _, warnings) = _native.Session.start(program, saved)
        self._native.set_query_language(language)
        self._gate.warn(warnings)

    @property
    def provenance(self) -> str:
        return self._gate.call(self._native.provenance)

    @property
    def rules(self) -> list[Rule]:
        return self._gate.call(self._native.rules)

    def __iter__(self) -> Iterator[str]:
        """The names of the relations."""
        return iter(self._gate.call(self._native.relations))

    def query(self, text: str, /, **values: object) -> Rows:
        """Answers an atom or a rule body, in which each of the `values` stands for the variable of its name.

        An atom gives whole rows, and a body the values of its other variables. It may end in `order by` and `limit`.
        """
        rows = self._gate.call(self._native.query, text, list(values.items()))
        self._gate.warn(rows.warnings)
        return Rows(rows)

    def why(self, name: str, row: object = None) -> Proof | None:
        """A proof of `row`, or `None` if it does not hold. Without a row, `name` is an atom such as `path(1, _)`."""
        return self._gate.call(self._native.why, name, row)

    def why_not(self, name: str, row: object = None) -> Absence | None:
        """What keeps `row` from holding, or `None` if it holds. The arguments are those of `why`."""
        return self._gate.call(self._native.why_not, name, row)

    def add_rule(self, rule: str, tag: float | None = None) -> RuleHandle:
        """Adds a rule, which in Scallop needs no `rel`."""
        if self._language != "scallop" and tag is not None:
            raise InputError("only Scallop's rules have tags")
        text = rule_text(rule, tag) if self._language == "scallop" else rule
        rules: list[Rule] = []

        def add() -> "Step | None":
            step = self._native.add(text, self._language)
            rules.extend(self._native.last_added_rules())
            return step

        self._edit(add)
        return RuleHandle(text, functools.partial(self._edit, self._native.drop_rules, rules), rules)

    @contextlib.contextmanager
    def transaction(self) -> Iterator[Transaction]:
        """Makes one step of the edits in a `with` block, or none if it raises. Other threads' edits wait for it."""
        self._gate.refuse_foreign_caller()
        with self._editing:
            self._refuse_in_transaction()
            transaction = Transaction(self)
            try:
                self._transaction = transaction
                self._gate.call(self._native.begin)
                yield transaction
                self._transaction, transaction._is_open = None, False
                transaction.outcome = self._edit(self._native.commit)
            finally:
                self._transaction, transaction._is_open = None, False
                self._gate.call(self._native.discard)

    def undo(self) -> Outcome | None:
        """Takes back the last step. `None` means that there is none."""
        return self._edit(self._native.undo)

    def subscribe(self, name: str, callback: Callable[[Change], object]) -> Subscription:
        """Has `callback` called after each step that changes `name`, by the thread that made the step."""
        if not callable(callback):
            raise TypeError(f"{callback!r} cannot be called")
        subscription = Subscription(callback, functools.partial(self._unsubscribe, name))
        self._gate.refuse_foreign_caller()
        with self._editing:
            self._gate.call(self._native.subscribe, name)
            self._subscriptions.setdefault(name, []).append(subscription)
        return subscription

    def _unsubscribe(self, name: str, subscription: Subscription) -> None:
        self._gate.refuse_foreign_caller()
        with self._editing:
            self._subscriptions[name] = [it for it in self._subscriptions[name] if it is not subscription]
            if not self._subscriptions[name]:
                # In a transaction the engine refuses, and goes on listing changes that nobody gets.
                with contextlib.suppress(InputError):
                    self._gate.call(self._native.unsubscribe, name)

    def save(self, path: StrPath) -> None:
        """Writes the texts and stated facts to one file, for `Session.open` or the prompt's `:open`."""
        self._gate.call(self._native.save, path)

    def cancel(self) -> None:
        """Makes the step or query that another thread is in raise `Cancelled`."""
        self._native.cancel()

    def close(self) -> None:
        """Ends the worker threads and frees the rows, as the end of a `with` block on the session does."""
        self._gate.call(self._native.close)

    def __enter__(self) -> "Self":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _refuse_in_transaction(self) -> None:
        if self._transaction is not None:
            raise InputError("a transaction is open, so edits must go through it")

    def _edit(self, method: Callable[..., "Step | None"], *args: object) -> Outcome | None:
        self._gate.refuse_foreign_caller()
        with self._editing:
            self._refuse_in_transaction()
            try:
                # No Python code runs between the step and its entry here, so a late Ctrl-C cannot lose it.
                self._gate.call(self._untold.extend, itertools.starmap(method, [args]))
                step = self._untold[-1]
            finally:
                self._tell_subscribers()
        if step is None:
            return None
        changes, answers, warnings = step
        self._gate.warn(warnings)
        return Outcome({change[0]: change[1:3] for change in changes}, [Rows(rows) for rows in answers])

    def _tell_subscribers(self) -> None:
        """A step that a callback makes waits for its turn. All are called even if one raises."""
        if self._is_telling:
            return
        failures: list[Exception] = []
        try:
            self._is_telling = True
            while self._untold:
                step = self._untold.popleft()
                for name, _, _, added, removed in step[0] if step and self._subscriptions else ():
                    if added is not None and removed is not None:
                        failures += self._tell(Change(name, Rows(added), Rows(removed)))
        finally:
            self._is_telling = False
        if failures:
            raise failures[0]

    def _tell(self, change: Change) -> Iterator[Exception]:
        for subscription in list(self._subscriptions.get(change.relation, ())):
            try:
                subscription.callback(change)
            except Exception as failure:  # noqa: BLE001 (it is raised once all have been called)
                yield failure
