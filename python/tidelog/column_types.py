"""The types of columns, as they are written in annotations and in `ScallopContext.add_relation`."""

import datetime
import typing
from typing import Annotated, Any, TypeVar

from ._native import Term
from .errors import InputError

_SIGNED = ("i32", "i8", "i16", "i64", "i128", "isize")
_UNSIGNED = ("u8", "u16", "u32", "u64", "u128", "usize")
_FLOATS = ("f32", "f64")
_OTHERS = ("bool", "char", "String", "Symbol", "DateTime", "Duration", "Entity")

i8 = Annotated[int, "i8"]
i16 = Annotated[int, "i16"]
i32 = Annotated[int, "i32"]
i64 = Annotated[int, "i64"]
i128 = Annotated[int, "i128"]
isize = Annotated[int, "isize"]
u8 = Annotated[int, "u8"]
u16 = Annotated[int, "u16"]
u32 = Annotated[int, "u32"]
u64 = Annotated[int, "u64"]
u128 = Annotated[int, "u128"]
usize = Annotated[int, "usize"]
f32 = Annotated[float, "f32"]
f64 = Annotated[float, "f64"]
char = Annotated[str, "char"]
String = Annotated[str, "String"]
Symbol = Annotated[str, "Symbol"]
DateTime = Annotated[datetime.datetime, "DateTime"]
Duration = Annotated[datetime.timedelta, "Duration"]
Entity = Annotated[Term, "Entity"]

# A parameter of a foreign function may have any type of such a family.
SignedInteger = Annotated[int, _SIGNED]
UnsignedInteger = Annotated[int, _UNSIGNED]
Integer = Annotated[int, _SIGNED + _UNSIGNED]
Float = Annotated[float, _FLOATS]
Number = Annotated[float, _SIGNED + _UNSIGNED + _FLOATS]

_ALL = _SIGNED + _UNSIGNED + _FLOATS + _OTHERS
_OF_PYTHON: dict[object, tuple[str, ...]] = {
    int: _SIGNED + _UNSIGNED,
    float: _FLOATS,
    str: ("String",),
    bool: ("bool",),
    datetime.datetime: ("DateTime",),
    datetime.timedelta: ("Duration",),
    object: _ALL,
    Any: _ALL,
}

BY_NAME = {name: Annotated[object, name] for name in _ALL}
"""What a name in quotes means in an annotation."""


class GenericTypeParameter:
    """One type of a `family`, the same wherever a call of a foreign function has it. A `TypeVar` does as well."""

    def __init__(self, family: object = Any) -> None:
        self.family = family

    def __call__(self) -> None:
        """Python 3.10 takes only what is callable for an annotation."""


def family(annotation: object) -> tuple[str, ...]:
    """The names of the types that `annotation` allows, with the usual one first."""
    if typing.get_origin(annotation) is Annotated:
        base, names, *_ = typing.get_args(annotation)
        if names in _ALL:
            return (names,)
        return names if isinstance(names, tuple) else family(base)
    if isinstance(annotation, GenericTypeParameter):
        return family(annotation.family)
    if isinstance(annotation, TypeVar):
        choices = annotation.__constraints__ or (annotation.__bound__ or Any,)
        return tuple(name for choice in choices for name in family(choice))
    if isinstance(annotation, str) and annotation.isidentifier():
        return (annotation,)
    for known, names in _OF_PYTHON.items():
        if annotation is known:
            return names
    raise InputError(f"{annotation!r} is no type of a column; use int, float, str, bool, or a name such as 'usize'")


def type_name(annotation: object) -> str:
    """The one type that `annotation` means for a column."""
    names = family(annotation)
    if len(names) > 1 and annotation not in (int, float):
        raise InputError(f"a column has one type, and not any of {', '.join(names)}")
    return names[0]
