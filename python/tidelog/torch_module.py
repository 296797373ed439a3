"""A program as a torch module: a thin layer over `NumpyFunction`."""

from collections.abc import Mapping, Sequence
from typing import Any

import torch

from .learning import Evaluation, NumpyFunction
from .samples import Disjunctions

# The relation of an input tensor, and for a tag in a list of facts also its sample and its position there.
_Place = tuple[str] | tuple[str, int, int]


class Module(torch.nn.Module):
    """It takes the arguments of `NumpyFunction`, and is called like one with tensors in the place of arrays.

    In a list of facts, a tag may be a tensor of one number. The work is done on the CPU, in double precision.
    """

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__()
        self.function = NumpyFunction(*args, **kwargs)

    def forward(self, /, disjunctions: Disjunctions | None = None, **inputs: Any) -> Any:
        tensors: dict[_Place, torch.Tensor] = {}
        plain = {name: _detached(name, given, tensors) for name, given in inputs.items()}
        evaluation = self.function.evaluate(plain, disjunctions)
        outputs = _Reasoning.apply(evaluation, list(tensors), *tensors.values())
        return evaluation.arrange(dict(zip(evaluation.probabilities, outputs, strict=True)))


def _detached(name: str, given: Any, tensors: dict[_Place, torch.Tensor]) -> Any:
    """`given` without tensors, which are put among the `tensors` instead."""
    if isinstance(given, torch.Tensor):
        tensors[(name,)] = given
        return given.detach().cpu().double().numpy()
    if hasattr(given, "shape"):
        return given
    lists = [list(facts) for facts in given]
    for sample, facts in enumerate(lists):
        for position, fact in enumerate(facts):
            if isinstance(fact, tuple | list) and len(fact) == 2 and _is_tag(fact[0]):
                tensors[name, sample, position] = fact[0]
                facts[position] = (fact[0].item(), fact[1])
    return lists


def _is_tag(value: object) -> bool:
    return isinstance(value, torch.Tensor) and bool(value.is_floating_point()) and value.numel() == 1


class _Reasoning(torch.autograd.Function):
    @staticmethod
    def forward(state: Any, evaluation: Evaluation, places: Sequence[_Place], *tensors: torch.Tensor) -> Any:
        state.evaluation, state.places = evaluation, places
        state.forms = [(it.shape, it.dtype, it.device) for it in tensors]
        like = next((it for it in tensors if it.is_floating_point()), torch.empty(0))
        return tuple(torch.tensor(it, dtype=like.dtype, device=like.device) for it in evaluation.probabilities.values())

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(state: Any, *gradients: torch.Tensor) -> Any:
        arrays = (it.cpu().double().numpy() for it in gradients)
        found = state.evaluation.backward(dict(zip(state.evaluation.probabilities, arrays, strict=True)))
        by_tensor = (
            torch.tensor(_at(found, place), dtype=dtype, device=device).reshape(shape)
            for place, (shape, dtype, device) in zip(state.places, state.forms, strict=True)
        )
        return None, None, *by_tensor


def _at(gradients: Mapping[str, Any], place: _Place) -> Any:
    return gradients[place[0]] if len(place) == 1 else gradients[place[0]][place[1]][place[2]]
