"""Python's functions and generators, for rules to call."""

import functools
import inspect
import typing
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, Generic, TypeVar

from .column_types import BY_NAME, GenericTypeParameter, family, type_name
from .errors import InputError

_Tag = TypeVar("_Tag")
_Row = TypeVar("_Row")

Slot = int | tuple[str, ...]
"""The names of the types that a parameter or result may have, or the position of a parameter whose type it shares."""


class Facts(Iterator[Any], Generic[_Tag, _Row]):
    """The annotation of what a foreign predicate yields.

    `Facts[None, tuple[int, str]]` is for rows, and `Facts[float, tuple[int, str]]` for pairs of a tag and a row.
    """


class _Foreign:
    __qualname__: str

    def __init__(self, function: Callable[..., Any], name: str | None) -> None:
        functools.update_wrapper(self, function, updated=())
        self.function = function
        self.name: str = name or getattr(function, "__name__", "")
        if not (self.name.isascii() and self.name.isidentifier()):
            raise InputError(f"rules cannot call {self.name!r}; give another with `name=`")

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self.function(*args, **kwargs)

    def __reduce__(self) -> str:
        """It is pickled and copied by its name, as the function was."""
        return self.__qualname__

    def _parameters(self) -> list[inspect.Parameter]:
        """Those that a call can fill."""
        parameters = inspect.signature(self.function).parameters.values()
        for it in parameters:
            if it.kind is it.KEYWORD_ONLY and it.default is it.empty:
                raise InputError(f"rules cannot give `{self.name}` its keyword `{it.name}`")
        return [it for it in parameters if it.kind not in (it.KEYWORD_ONLY, it.VAR_KEYWORD)]

    def _annotation(self, name: str) -> Any:
        try:
            hints = typing.get_type_hints(self.function, localns={**BY_NAME, "bool": bool}, include_extras=True)
        except NameError as error:
            raise InputError(f"cannot read the annotations of `{self.name}`: {error}") from error
        if name not in hints:
            raise InputError(f"`{self.name}` needs an annotation for {'its result' if name == 'return' else name}")
        kinds = [kind for kind in typing.get_args(hints[name]) if kind is not type(None)]
        is_optional = type(None) in typing.get_args(hints[name]) and typing.get_origin(hints[name]) is not Facts
        return kinds[0] if is_optional and len(kinds) == 1 else hints[name]


class ForeignFunction(_Foreign):
    """A function that rules call as `$name(…)`, typed by its annotations. Soufflé's call it as a functor.

    It must be pure. An exception, or the result `None`, drops that derivation with a warning.
    """

    def __init__(self, function: Callable[..., Any], name: str | None = None) -> None:
        super().__init__(function, name)
        parameters = self._parameters()
        self.is_variadic = any(it.kind is it.VAR_POSITIONAL for it in parameters)
        self.required = sum(it.default is it.empty and it.kind is not it.VAR_POSITIONAL for it in parameters)
        annotations = [self._annotation(it.name) for it in parameters]
        # A second mention ties all further arguments to the first, if their type is generic.
        annotations += annotations[-1:] if self.is_variadic else []
        self.parameters = [_slot(it, annotations[:position]) for position, it in enumerate(annotations)]
        self.result = _slot(self._annotation("return"), annotations)


def _slot(annotation: object, earlier: Sequence[object]) -> Slot:
    is_shared = isinstance(annotation, TypeVar | GenericTypeParameter) and annotation in earlier
    return earlier.index(annotation) if is_shared else family(annotation)


class ForeignPredicate(_Foreign):
    """A generator that rules read as an atom: first its parameters, which must be bound, and then what it yields.

    It must be pure. After an exception it has no rows for those inputs, and there is a warning.
    """

    def __init__(self, function: Callable[..., Any], name: str | None = None) -> None:
        super().__init__(function, name)
        parameters = self._parameters()
        if any(it.kind is it.VAR_POSITIONAL for it in parameters):
            raise InputError(f"the predicate `{self.name}` must have a fixed number of parameters")
        self.inputs = [type_name(self._annotation(it.name)) for it in parameters]
        result = self._annotation("return")
        if typing.get_origin(result) is not Facts:
            raise InputError(f"`{self.name}` needs an annotation such as `-> Facts[None, tuple[int]]`")
        tag, row = typing.get_args(result)
        self.is_tagged = tag not in (None, type(None))
        is_tuple = row is tuple or typing.get_origin(row) is tuple
        self.outputs = [type_name(it) for it in (typing.get_args(row) if is_tuple else [row]) if it != ()]

    def rows(self, *inputs: object) -> Iterator[tuple[object, ...]]:
        """What it yields as tuples, each of which starts with its tag if there are tags."""
        for fact in self.function(*inputs):
            is_pair = isinstance(fact, tuple) and len(fact) == 2
            if is_pair and (self.is_tagged or fact[0] is None):
                tag, fact = fact
            else:
                # Where a tag is lacking, this one fails the step.
                tag = "missing"
            row = tuple(fact) if isinstance(fact, tuple | list) else (fact,)
            yield (1.0 if tag is None else _as_number(tag), *row) if self.is_tagged else row

    @property
    def table_name(self) -> str:
        """The name under which the engine knows its `rows`."""
        return f"{self.name}_with_tags" if self.is_tagged else self.name

    def definition(self, keeps_tags: bool) -> str:
        """If it has tags, a relation on demand that makes a choice of each of its `rows`."""
        if not self.is_tagged:
            return ""
        inputs = [f"input_{number}" for number, _ in enumerate(self.inputs, 1)]
        outputs = [f"output_{number}" for number, _ in enumerate(self.outputs, 1)]
        names = [f"bound {name}" for name in inputs] + outputs
        columns = ", ".join(f"{name}: {kind}" for name, kind in zip(names, self.inputs + self.outputs, strict=True))
        head = f"{'its_tag::' if keeps_tags else ''}{self.name}({', '.join(inputs + outputs)})"
        body = f"{self.table_name}({', '.join([*inputs, 'its_tag' if keeps_tags else '_', *outputs])})"
        return f"@hidden type {self.name}({columns})\nrel {head} = {body}\n"


def _as_number(tag: object) -> object:
    return float(tag) if isinstance(tag, bool) else tag


Foreign = ForeignFunction | ForeignPredicate


def as_foreign(functions: Iterable[Callable[..., Any]]) -> list[Foreign]:
    """A plain generator is taken for a predicate, and anything else that is plain for a function."""

    def wrap(function: Callable[..., Any]) -> Foreign:
        if isinstance(function, ForeignFunction | ForeignPredicate):
            return function
        return ForeignPredicate(function) if inspect.isgeneratorfunction(function) else ForeignFunction(function)

    return [wrap(function) for function in functions]


@typing.overload
def foreign_function(function: Callable[..., Any], *, name: str | None = None) -> ForeignFunction: ...
@typing.overload
def foreign_function(*, name: str | None = None) -> Callable[[Callable[..., Any]], ForeignFunction]: ...
def foreign_function(function: Callable[..., Any] | None = None, *, name: str | None = None) -> object:
    """A decorator that makes a `ForeignFunction`."""
    return functools.partial(ForeignFunction, name=name) if function is None else ForeignFunction(function, name)


@typing.overload
def foreign_predicate(function: Callable[..., Any], *, name: str | None = None) -> ForeignPredicate: ...
@typing.overload
def foreign_predicate(*, name: str | None = None) -> Callable[[Callable[..., Any]], ForeignPredicate]: ...
def foreign_predicate(function: Callable[..., Any] | None = None, *, name: str | None = None) -> object:
    """A decorator that makes a `ForeignPredicate`."""
    return functools.partial(ForeignPredicate, name=name) if function is None else ForeignPredicate(function, name)
