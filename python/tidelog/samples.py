"""The inputs of one call of a learning function, sample by sample."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import InputError
from .grounded import Array
from .mappings import InputMapping
from .recipe import Recipe, Stated

Disjunctions = Mapping[str, Sequence[Iterable[Iterable[int]] | None]]
"""For a relation that is given as lists of facts: for each sample, the positions of facts that exclude each other."""

Gradients = dict[str, Any]
"""For each input, an array of its shape. For lists of facts, a list that has an array for each of them."""


class Samples:
    def __init__(self, recipe: Recipe, inputs: Mapping[str, Any], disjunctions: Disjunctions) -> None:
        self.mapped: dict[str, InputMapping] = {}
        self._arrays: dict[str, Array] = {}
        self._kept: dict[str, NDArray[np.bool_]] = {}
        self._lists: dict[str, list[Stated]] = {}
        for name, given in sorted(inputs.items()):
            if hasattr(given, "shape"):
                self._take_array(name, np.asarray(given, np.float64), recipe.input_mappings.get(name))
            else:
                self._take_lists(name, given, name not in recipe.non_probabilistic, disjunctions.get(name))
        for name in disjunctions.keys() - self._lists.keys():
            raise InputError(f"`{name}` has disjunctions, but is not given as lists of facts")
        sizes = {name: len(given) for name, given in inputs.items()}
        if len(set(sizes.values())) != 1:
            raise InputError(f"a call needs inputs with one number of samples, and has {sizes or 'none'}")
        self.count = max(sizes.values())

    def _take_array(self, name: str, array: Array, mapping: InputMapping | None) -> None:
        if mapping is None:
            raise InputError(f"`{name}` has no input mapping, so it takes only lists of facts")
        if array.ndim == 0 or array.shape[1:] not in (mapping.shape, (len(mapping.rows),)):
            raise InputError(f"`{name}` takes samples of the shape {mapping.shape} after the batch, not {array.shape}")
        if not np.all((array >= 0) & (array <= 1)):
            raise InputError(f"`{name}` has a tag that is not between 0 and 1")
        self.mapped[name], self._arrays[name] = mapping, array
        self._kept[name] = _kept(array.reshape(len(array), *mapping.shape), mapping)

    def _take_lists(self, name: str, lists: Sequence[Any], has_tags: bool, sets: Sequence[Any] | None) -> None:
        if sets is not None and len(sets) != len(lists):
            raise InputError(f"`{name}` has {len(lists)} samples, and disjunctions for {len(sets)}")
        self._lists[name] = [Stated.of(name, it, has_tags, sets[at] if sets else None) for at, it in enumerate(lists)]

    def groups(self) -> dict[tuple[Stated, ...], list[int]]:
        """The samples by their listed rows. Those of a group differ only in their tags."""
        groups: dict[tuple[Stated, ...], list[int]] = {}
        for sample in range(self.count):
            groups.setdefault(tuple(lists[sample] for lists in self._lists.values()), []).append(sample)
        return groups

    def tags(self, group: list[int]) -> Array:
        """A row for each sample of the `group`: first the mapped tags, and then the listed."""
        mapped = [it[group].reshape(len(group), -1) * self._kept[name][group] for name, it in self._arrays.items()]
        listed = [np.array([lists[sample].tags for sample in group], np.float64) for lists in self._lists.values()]
        return np.hstack([*mapped, *listed])

    def gradients(self, by_group: Iterable[tuple[list[int], Array]]) -> Gradients:
        """Takes the gradients by the `tags` of each group apart again."""
        flat = {name: np.zeros(kept.shape) for name, kept in self._kept.items()}
        listed = {name: [np.zeros(len(it.sure) + len(it.tagged)) for it in its] for name, its in self._lists.items()}
        for group, rest in by_group:
            for name, kept in self._kept.items():
                own, rest = np.hsplit(rest, [kept.shape[1]])
                flat[name][group] = own * kept[group]
            for name, lists in self._lists.items():
                own, rest = np.hsplit(rest, [len(lists[group[0]].tagged)])
                for sample, gradient in zip(group, own, strict=True):
                    listed[name][sample][list(lists[sample].positions)] = gradient
        return {**{name: it.reshape(self._arrays[name].shape) for name, it in flat.items()}, **listed}


def _kept(tags: Array, mapping: InputMapping) -> NDArray[np.bool_]:
    """For each sample, whether each of the mapping's rows is retained. Of equal tags, the first wins."""
    flat_shape = (len(tags), len(mapping.rows))
    kept = np.ones(flat_shape, np.bool_)
    if mapping.retain_k is not None:
        along = tags.reshape(flat_shape) if mapping.sample_dim is None else tags
        axis = 1 if mapping.sample_dim is None else 1 + mapping.sample_dim % len(mapping.shape)
        ranks = np.argsort(np.argsort(-along, axis=axis, kind="stable"), axis=axis)
        kept &= ranks.reshape(flat_shape) < mapping.retain_k
    if mapping.retain_threshold is not None:
        kept &= tags.reshape(flat_shape) > mapping.retain_threshold
    return kept
