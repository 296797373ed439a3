"""How a program is compiled and evaluated."""

import numbers
import os
from typing import TypedDict

from .errors import InputError, warn

StrPath = str | os.PathLike[str]


class Settings(TypedDict, total=False):
    """The keyword arguments that stand for the command's options.

    `max_memory` is in bytes and counts the whole process. `data_folder` is `--fact-dir`.
    """

    provenance: str
    k: int
    workers: int
    data_folder: StrPath
    word_size: int
    seed: int
    max_rounds: int
    max_range: int
    max_memory: int
    max_seconds: float
    max_nodes: int
    max_states: int
    max_expansion: int
    max_depth: int
    max_conjuncts: int
    max_steps: int
    max_calls: int
    max_messages: int
    max_chain: int


_DEFAULTS = dict.fromkeys(Settings.__annotations__) | {"provenance": "unit", "k": 3, "word_size": 32}
_RANGES = {"max_rounds": (1, 2**32 - 1), "seed": (-(2**31), 2**31 - 1)}


def complete(settings: Settings) -> dict[str, object]:
    """Checks the `settings`, and adds those that are not given."""
    given = {name: value for name, value in settings.items() if value is not None}
    for name, value in given.items():
        if name not in _DEFAULTS:
            raise TypeError(f"unknown setting `{name}`; there are {', '.join(_DEFAULTS)}")
        _check(name, value)
    return {**_DEFAULTS, **given}


def _check(name: str, value: object) -> None:
    kind = Settings.__annotations__[name]
    least, most = _RANGES.get(name, (1, 2**63 - 1))
    if name == "word_size" and value not in (32, 64):
        raise InputError(f"`word_size` is 32 or 64, and not {value!r}")
    if kind is int and not (isinstance(value, numbers.Integral) and least <= int(value) <= most):
        raise InputError(f"`{name}` is a whole number from {least} to {most}, and not {value!r}")
    if kind is float and not (isinstance(value, numbers.Real) and float(value) > 0):
        raise InputError(f"`{name}` is a positive number of seconds, and not {value!r}")


def has_provenance(settings: Settings) -> bool:
    return settings.get("provenance") not in (None, "unit", "diffunit")


def warn_of_borrowed_name(provenance: str | None) -> None:
    if provenance in ("topbottomkclauses", "difftopbottomkclauses"):
        warn([f"`{provenance}` is taken as `topkproofs`"])
