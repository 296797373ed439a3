"""A program as a differentiable function on NumPy arrays."""

import functools
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from . import _native
from .context import ScallopContext
from .errors import InputError
from .foreign import ForeignFunction, as_foreign
from .gate import Gate
from .grounded import Array, Grounded
from .mappings import layout
from .recipe import File, Stated, Text
from .rows import Row
from .samples import Disjunctions, Gradients, Samples
from .settings import StrPath, has_provenance

_IGNORED = {"jit", "jit_name", "jit_recompile", "recompile", "dispatch", "retain_graph", "wmc_with_disjunctions"}
# How many groundings are kept. Arrays need only one, but lists of facts need one for each choice of rows.
_KEPT_GROUNDINGS = 256


class NumpyFunction:
    """A program as a function from the tags of some relations to the probabilities of others.

    The program is a `context`, or a `program` text and a `file` with the arguments that follow them. Without a
    context, the provenance is `difftopkproofs` unless another is named.

    The outputs are `output_relation` with its `output_mapping`, or the keys of `output_mappings`.
    A mapping is as in `InputMapping`.
    """

    def __init__(
        self,
        program: str | None = None,
        file: StrPath | None = None,
        provenance: str | None = None,
        *,
        k: int | None = None,
        functions: Iterable[Callable[..., Any]] = (),
        iter_limit: int | None = None,
        non_probabilistic: Iterable[str] = (),
        facts: Mapping[str, Iterable[Any]] | None = None,
        input_mappings: Mapping[str, object] | None = None,
        output_relation: str | None = None,
        output_relations: Iterable[str] = (),
        output_mapping: object = None,
        output_mappings: Mapping[str, object] | None = None,
        context: ScallopContext | None = None,
        **settings: Any,
    ) -> None:
        settings = {name: value for name, value in settings.items() if name not in _IGNORED}
        if context is not None and settings:
            raise TypeError(f"unknown arguments: {', '.join(settings)}")
        context = (context or ScallopContext("difftopkproofs", **settings)).clone(provenance, k)
        for it in as_foreign(functions):
            is_function = isinstance(it, ForeignFunction)
            (context.register_foreign_function if is_function else context.register_foreign_predicate)(it)
        if iter_limit is not None:
            context.set_iter_limit(iter_limit)
        if file is not None:
            context.import_file(file)
        if program is not None:
            context.add_program(program)
        context.set_non_probabilistic(non_probabilistic)
        for name, stated in (facts or {}).items():
            context.add_facts(name, stated)
        for name, mapping in (input_mappings or {}).items():
            context.set_input_mapping(name, mapping)
        self._recipe = context._recipe
        if not has_provenance(self._recipe.settings):
            raise InputError("learning needs a provenance other than `unit`, such as `difftopkproofs`")

        mappings = {**dict.fromkeys(output_relations), **(output_mappings or {})}
        if output_relation is not None and (output_mapping is not None or output_relation not in mappings):
            mappings[output_relation] = output_mapping
        if not mappings or output_relation is None and output_mapping is not None:
            raise InputError("name the output with `output_relation`, or several with `output_mappings`")
        self._layouts = {name: None if it is None else layout(it) for name, it in mappings.items()}
        self._compile()

    def _compile(self) -> None:
        entries, self._gate = self._recipe.entries, Gate(self._recipe.foreign)
        files = [it.path for it in entries if isinstance(it, File)]
        texts = [("scallop", it.text) for it in entries if isinstance(it, Text)]
        program = self._gate.compile(files, texts, self._recipe.settings)
        self._gate.warn(program.warnings)
        outputs = {name: None if it is None else it[1] for name, it in self._layouts.items()}
        for name, rows in outputs.items():
            program.heading(name).pack(rows or [], [])
        fixed = [it for it in entries if isinstance(it, Stated)]
        gate, mappings = self._gate, self._recipe.input_mappings

        @functools.lru_cache(_KEPT_GROUNDINGS)
        def ground(mapped: tuple[str, ...], listed: tuple[Stated, ...]) -> Grounded:
            return Grounded(gate, program, fixed, {name: mappings[name] for name in mapped}, listed, outputs)

        self._ground = ground

    def __getstate__(self) -> dict[str, Any]:
        return {"_recipe": self._recipe, "_layouts": self._layouts}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._compile()

    def __call__(self, /, disjunctions: Disjunctions | None = None, **inputs: Any) -> Any:
        """Takes for each relation an array with the batch as its first axis, or a list of facts for each sample.

        It gives an array of the batch by the mapped rows, with 0 for one that is absent. Without a mapping it gives
        the rows that were found and their array, and for several outputs a dict.
        """
        return self.with_backward(disjunctions, **inputs)[0]

    def with_backward(
        self, /, disjunctions: Disjunctions | None = None, **inputs: Any
    ) -> tuple[Any, Callable[[Any], Gradients]]:
        """What a call gives, and a function from the gradients of a loss by that to its gradients by the inputs."""
        evaluation = self.evaluate(inputs, disjunctions)
        only = next(iter(self._layouts)) if len(self._layouts) == 1 else None

        def backward(gradient: Any) -> Gradients:
            return evaluation.backward(gradient if only is None else {only: gradient})

        return evaluation.arrange(evaluation.probabilities), backward

    def evaluate(self, inputs: Mapping[str, Any], disjunctions: Disjunctions | None = None) -> "Evaluation":
        """The forward pass, in a form that does not depend on the number and kind of the outputs."""
        samples = Samples(self._recipe, inputs, disjunctions or {})
        groups = [(self._ground(tuple(samples.mapped), listed), group) for listed, group in samples.groups().items()]
        return Evaluation(samples, groups, self._layouts)


class Evaluation:
    """The forward pass of one batch."""

    def __init__(
        self,
        samples: Samples,
        groups: Sequence[tuple[Grounded, list[int]]],
        layouts: Mapping[str, tuple[tuple[int, ...], list[Row]] | None],
    ) -> None:
        self._samples, self._groups = samples, groups
        passes = [grounded.forward(samples.tags(group)) for grounded, group in groups]
        self._batches: list[_native.Batch] = [batch for _, batch in passes]
        self.found: dict[str, list[Row]] = {}
        """For each output without a mapping, the rows that hold in some sample."""
        self.probabilities: dict[str, Array] = {}
        # For each output and group, the column of each of the group's rows. The one after the last is for the rest.
        self._columns: dict[str, list[list[int]]] = {}
        for name, mapping in layouts.items():
            parts = [
                (grounded.rows[name], values[name]) for (grounded, _), (values, _) in zip(groups, passes, strict=True)
            ]
            if mapping is None:
                held = {rows[at] for rows, values in parts for at in np.flatnonzero(values.any(axis=0)).tolist()}
                self.found[name] = sorted(held)
                columns = {row: at for at, row in enumerate(self.found[name])}
                self._columns[name] = [[columns.get(row, len(held)) for row in rows] for rows, _ in parts]
                shape: tuple[int, ...] = (len(held),)
            else:
                shape, self._columns[name] = mapping[0], [list(range(len(mapping[1])))] * len(groups)
            padded = np.zeros((samples.count, int(np.prod(shape)) + 1))
            for (_, group), at, (_, values) in zip(groups, self._columns[name], parts, strict=True):
                padded[np.ix_(group, at)] = values
            self.probabilities[name] = padded[:, :-1].reshape(samples.count, *shape).copy()

    def arrange(self, arrays: Mapping[str, Any]) -> Any:
        """One array for each output, in the form that a call gives."""
        results = {name: (self.found[name], it) if name in self.found else it for name, it in arrays.items()}
        return results if len(results) > 1 else results.popitem()[1]

    def backward(self, gradients: Mapping[str, Any]) -> Gradients:
        """The gradients by the inputs, from those by any of the `probabilities`."""
        padded = {}
        for name, gradient in gradients.items():
            if name not in self.probabilities or np.shape(gradient) != self.probabilities[name].shape:
                shapes = {name: it.shape for name, it in self.probabilities.items()}
                raise InputError(f"gradients have the shapes of the outputs, {shapes}, but not that of `{name}`")
            flat = np.reshape(gradient, (self._samples.count, int(np.prod(np.shape(gradient)[1:]))))
            padded[name] = np.hstack([flat, np.zeros((len(flat), 1))])
        by_group = []
        for number, ((grounded, group), batch) in enumerate(zip(self._groups, self._batches, strict=True)):
            own = {name: it[np.ix_(group, self._columns[name][number])] for name, it in padded.items()}
            by_group.append((group, grounded.backward(batch, len(group), own)))
        return self._samples.gradients(by_group)
