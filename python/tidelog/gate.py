"""The way into the engine, and the way back out of it to foreign functions."""

import contextlib
import functools
import os
import reprlib
import threading
import weakref
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

from . import _native
from .errors import InputError, warn
from .foreign import Foreign, ForeignFunction, ForeignPredicate, Slot
from .settings import Settings, StrPath, complete, has_provenance

_Result = TypeVar("_Result")


class NativeFunction(NamedTuple):
    name: str
    parameters: Sequence[Slot]
    required: int
    is_variadic: bool
    result: Slot
    call: Callable[..., object]


class NativePredicate(NamedTuple):
    name: str
    inputs: Sequence[str]
    outputs: Sequence[str]
    call: Callable[..., Iterable[Sequence[object]]]


class Gate:
    """Lets one thread at a time into one program. Its lock is Python's, so Ctrl-C ends a wait for it."""

    def __init__(self, foreign: Iterable[Foreign]) -> None:
        self._foreign = list(foreign)
        self._lock = threading.RLock()
        self._threads_in_foreign: set[int] = set()
        self._failed: set[str] = set()
        self._unreported: list[str] = []

    def call(self, method: Callable[..., _Result], *args: object) -> _Result:
        self.refuse_foreign_caller()
        with self._lock:
            return method(*args)

    def refuse_foreign_caller(self) -> None:
        """Such a caller would wait for the step that waits for it."""
        if self._threads_in_foreign and threading.get_ident() in self._threads_in_foreign:
            raise InputError("a foreign function cannot use the program that calls it")

    def warn(self, messages: Sequence[str]) -> None:
        """Issues the `messages`, after a warning of the first exception of each foreign function."""
        if messages or self._unreported:
            failures, self._unreported = self._unreported, []
            warn([*failures, *messages])

    def compile(
        self, files: Iterable[StrPath], texts: Iterable[tuple[str, str]], settings: Settings
    ) -> _native.Program:
        """The program of the `files` and of the `texts`, each of which comes after the name of its language."""
        # The garbage collector cannot see into the engine, and a foreign function may well refer to its session.
        gate = weakref.proxy(self)
        functions, predicates, texts = [], [], list(texts)
        for number, it in enumerate(self._foreign):
            if isinstance(it, ForeignFunction):
                call = functools.partial(Gate._result, gate, number)
                functions.append(NativeFunction(it.name, it.parameters, it.required, it.is_variadic, it.result, call))
            else:
                outputs = ["f64"] * it.is_tagged + it.outputs
                rows = functools.partial(Gate._rows, gate, number)
                predicates.append(NativePredicate(it.table_name, it.inputs, outputs, rows))
                texts.append(("scallop", it.definition(has_provenance(settings))))
        texts = [(language, text) for language, text in texts if text != ""]
        return _native.Program(list(files), texts, complete(settings), functions, predicates)

    def _result(self, number: int, *args: object) -> object:
        with self._calling(number, args):
            return self._foreign[number](*args)

    def _rows(self, number: int, *args: object) -> Iterator[Sequence[object]]:
        predicate = self._foreign[number]
        assert isinstance(predicate, ForeignPredicate)
        with self._calling(number, args):
            yield from predicate.rows(*args)

    @contextlib.contextmanager
    def _calling(self, number: int, args: Sequence[object]) -> Iterator[None]:
        name, thread = self._foreign[number].name, threading.get_ident()
        self._threads_in_foreign.add(thread)
        try:
            yield
        except Exception as error:
            if name not in self._failed:
                self._failed.add(name)
                self._unreported.append(f"`{name}({', '.join(map(reprlib.repr, args))})` raised {error!r}")
            raise
        finally:
            self._threads_in_foreign.discard(thread)


def texts_of(text: str | Mapping[str, str], language: str) -> list[tuple[str, str]]:
    if not isinstance(text, str | Mapping):
        raise TypeError("the first argument is the text of a program; give a path as `files=`")
    return [(language, text)] if isinstance(text, str) else list(text.items())


def paths_of(files: Any) -> list[StrPath]:
    return [files] if isinstance(files, str | os.PathLike) else list(files)
