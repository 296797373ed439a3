import copy

import pytest

import tidelog

torch = pytest.importorskip("torch")


def adder():
    ctx = tidelog.ScallopContext("difftopkproofs")
    ctx.add_relation("a", int, input_mapping=range(3))
    ctx.add_relation("b", int, input_mapping=range(2))
    ctx.add_rule("total(x + y) = a(x) and b(y)")
    return ctx


def tags(*shape, dtype=torch.float64):
    return (0.1 + 0.8 * torch.rand(shape, dtype=dtype, generator=torch.manual_seed(sum(shape)))).requires_grad_()


def test_gradients_reach_tensors_and_tags_in_lists():
    module = adder().forward_function("total", output_mapping=range(4), jit=False, dispatch="parallel")
    assert isinstance(module, torch.nn.Module)
    assert torch.autograd.gradcheck(lambda a, b: module(a=a, b=b), (tags(2, 3), tags(2, 2)))
    assert torch.autograd.gradcheck(
        lambda a, b: module(a=a, b=[[(None, (0,)), (b[0], (1,))], [(b[1], (0,))]]), (tags(2, 3), tags(2))
    )


def test_several_outputs_keep_the_type_of_the_inputs():
    module = copy.deepcopy(adder().forward_function(output_mappings={"total": None, "a": [1]}))
    a = tags(2, 3, dtype=torch.float32)
    outputs = module(a=a, b=torch.tensor([[1.0, 0.0]] * 2))
    rows, total = outputs["total"]
    assert rows == [(0,), (1,), (2,)] and torch.equal(total, a)
    outputs["a"].sum().backward()
    assert a.grad.tolist() == [[0, 1, 0]] * 2
