"""An incremental Datalog engine.

A `Session` keeps a program running while its facts and rules change, and `run` evaluates one once. `ScallopContext`
and `Module` are the interface of scallopy.
"""

from typing import TYPE_CHECKING

from ._native import VERSION, Absence, Obstacle, Proof, Rule, Term
from .batch import run
from .column_types import (
    DateTime,
    Duration,
    Entity,
    Float,
    GenericTypeParameter,
    Integer,
    Number,
    SignedInteger,
    String,
    Symbol,
    UnsignedInteger,
    char,
    f32,
    f64,
    i8,
    i16,
    i32,
    i64,
    i128,
    isize,
    u8,
    u16,
    u32,
    u64,
    u128,
    usize,
)
from .context import ScallopContext
from .errors import (
    Cancelled,
    Error,
    FileError,
    InputError,
    InternalError,
    LimitError,
    TidelogWarning,
    UnsupportedError,
    WorkersError,
)
from .foreign import Facts, ForeignFunction, ForeignPredicate, foreign_function, foreign_predicate
from .mappings import InputMapping
from .outcome import Change, Outcome, RuleHandle, Subscription
from .recipe import CSVFileOptions
from .relation import Relation
from .rows import Column, Rows
from .session import Session, Transaction
from .settings import Settings

if TYPE_CHECKING:
    from .learning import NumpyFunction as NumpyFunction
    from .torch_module import Module as Module

    ScallopForwardFunction = Module
else:

    def __getattr__(name: str) -> object:
        """NumPy and torch are imported on use."""
        if name == "NumpyFunction":
            from .learning import NumpyFunction

            return NumpyFunction
        if name in ("Module", "ScallopForwardFunction"):
            from .torch_module import Module

            return Module
        raise AttributeError(f"module 'tidelog' has no attribute {name!r}")


__version__ = VERSION
Context = ScallopContext

__all__ = [
    "Absence", "CSVFileOptions", "Cancelled", "Change", "Column", "Context", "DateTime", "Duration", "Entity", "Error",
    "Facts", "FileError", "Float", "ForeignFunction", "ForeignPredicate", "GenericTypeParameter", "InputError",
    "InputMapping", "Integer", "InternalError", "LimitError", "Number", "Obstacle", "Outcome", "Proof", "Relation",
    "Rows", "Rule", "RuleHandle", "ScallopContext", "Session", "Settings", "SignedInteger", "String", "Subscription",
    "Symbol", "Term", "TidelogWarning", "Transaction", "UnsignedInteger", "UnsupportedError", "WorkersError", "char",
    "f32", "f64", "foreign_function", "foreign_predicate", "i8", "i16", "i32", "i64", "i128", "isize", "run", "u8",
    "u16", "u32", "u64", "u128", "usize",
]  # fmt: skip
