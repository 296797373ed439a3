"""A program whose derivations have been found for one choice of input rows, and its passes over batches."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from . import _native
from .gate import Gate
from .mappings import InputMapping
from .recipe import Stated
from .rows import Row

Array = NDArray[np.float64]


class Grounded:
    """`fixed` are the context's own facts. The tags of the `mapped` rows, and then of the `listed`, vary by sample."""

    def __init__(
        self,
        gate: Gate,
        program: _native.Program,
        fixed: Sequence[Stated],
        mapped: Mapping[str, InputMapping],
        listed: Sequence[Stated],
        outputs: Mapping[str, Sequence[Row] | None],
    ) -> None:
        for facts in [*fixed, *listed]:
            program = program.with_facts(program.heading(facts.relation).pack(facts.sure, []))
        inputs: list[tuple[str, Sequence[Row], Sequence[Sequence[int]]]] = [
            *((it.relation, it.tagged, it.sets) for it in fixed),
            *((name, it.rows, it.sets()) for name, it in mapped.items()),
            *((it.relation, it.tagged, it.sets) for it in listed),
        ]
        packed = [(program.heading(name).pack(rows, []), sets) for name, rows, sets in inputs]
        self._gate = gate
        self._grounding = gate.call(_native.Grounding, program, packed, list(outputs))
        gate.warn(self._grounding.warnings)
        self._fixed_tags = np.array([tag for it in fixed for tag in it.tags], dtype=np.float64)

        self.rows: dict[str, Sequence[Row]] = {}
        """For each output, its mapping or else the rows that might hold."""
        # For each of those rows, its place among all probabilities. One that never holds has the place after them.
        self._places: dict[str, NDArray[np.intp]] = {}
        self._width, start = sum(map(len, self._grounding.outputs)), 0
        for (name, mapping), found in zip(outputs.items(), self._grounding.outputs, strict=True):
            self.rows[name] = found.tuples(len(found)) if mapping is None else mapping
            positions = range(len(found)) if mapping is None else found.positions(list(mapping))
            self._places[name] = np.array([self._width if it is None else start + it for it in positions], np.intp)
            start += len(found)

    def forward(self, tags: Array) -> tuple[dict[str, Array], _native.Batch]:
        """The probabilities of the `rows` for each row of `tags`, and what `backward` needs."""
        samples = len(tags)
        all_tags = np.hstack([np.tile(self._fixed_tags, (samples, 1)), tags])
        batch = self._gate.call(self._grounding.forward, all_tags.tobytes(), samples)
        found = np.frombuffer(batch.probabilities(), np.float64).reshape(samples, self._width)
        padded = np.hstack([found, np.zeros((samples, 1))])
        return {name: padded[:, places] for name, places in self._places.items()}, batch

    def backward(self, batch: _native.Batch, samples: int, gradients: Mapping[str, Array]) -> Array:
        """The gradients by the tags, from those by the probabilities of the `rows`."""
        weights = np.zeros((samples, self._width + 1))
        for name, gradient in gradients.items():
            np.add.at(weights.T, self._places[name], gradient.T)
        by_tags = np.frombuffer(batch.backward(weights[:, :-1].tobytes()), np.float64)
        return by_tags.reshape(samples, len(by_tags) // samples)[:, len(self._fixed_tags) :]
