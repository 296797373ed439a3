"""Which row each position of a tensor stands for."""

import itertools
import math
from collections.abc import Mapping
from typing import Any

from .errors import InputError
from .rows import Row


class InputMapping:
    """The row behind each position of one sample's tensor.

    `mapping` is a list or range of values or tuples, lists of such lists for more axes, a dict from each axis to its
    values, or one tuple for a tensor without an axis of its own.

    With `disjunctive`, all positions exclude each other, and with `disjunctive_dim` those along that axis do.
    `retain_k` keeps only so many of the most probable, in all or along `sample_dim`, and `retain_threshold` only
    those that are more probable than it.
    """

    def __init__(
        self,
        mapping: Any,
        disjunctive: bool = False,
        disjunctive_dim: int | None = None,
        retain_threshold: float | None = None,
        retain_k: int | None = None,
        sample_dim: int | None = None,
    ) -> None:
        self.shape, self.rows = layout(mapping)
        for axis in (disjunctive_dim, sample_dim):
            if axis is not None and not -len(self.shape) <= axis < len(self.shape):
                raise InputError(f"a mapping of the shape {self.shape} has no axis {axis}")
        if retain_k is not None and retain_k < 0:
            raise InputError(f"`retain_k` cannot be {retain_k}")
        self.disjunctive, self.disjunctive_dim = disjunctive, disjunctive_dim
        self.retain_threshold, self.retain_k, self.sample_dim = retain_threshold, retain_k, sample_dim

    def sets(self) -> list[list[int]]:
        """The positions among the `rows` of those that exclude each other."""
        if not self.rows:
            return []
        if self.disjunctive_dim is None:
            return [list(range(len(self.rows)))] if self.disjunctive else []
        axis = self.disjunctive_dim % len(self.shape)
        length, stride = self.shape[axis], math.prod(self.shape[axis + 1 :])
        starts = (at for at in range(len(self.rows)) if at // stride % length == 0)
        return [list(range(start, start + length * stride, stride)) for start in starts]


def layout(mapping: Any) -> tuple[tuple[int, ...], list[Row]]:
    """The shape of a `mapping`, and its rows with the last axis varying fastest."""
    if isinstance(mapping, Mapping):
        if set(mapping) != set(range(len(mapping))):
            raise InputError(f"the keys of a mapping are its axes from 0, and not {list(mapping)}")
        axes = [list(mapping[axis]) for axis in range(len(mapping))]
        return tuple(map(len, axes)), list(itertools.product(*axes))
    if getattr(mapping, "ndim", 0) > 0:
        return layout(mapping.tolist())
    if not isinstance(mapping, list | range):
        return (), [mapping if isinstance(mapping, tuple) else (mapping,)]
    parts = [layout(part) for part in mapping]
    shapes = {shape for shape, _ in parts}
    if len(shapes) > 1:
        raise InputError("the lists in a mapping must have one shape")
    return (len(parts), *next(iter(shapes), ())), [row for _, rows in parts for row in rows]
