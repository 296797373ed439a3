import copy
import pickle

import numpy as np
import pytest

import tidelog
from tidelog import InputError, InputMapping, NumpyFunction

PROVENANCES = ["difftopkproofs", "diffaddmultprob", "diffminmaxprob", "probproofs"]
PROGRAM = """
    type a(i32), b(i32, String), bonus(i32)
    rel total(x + y + z) = a(x) and b(y, "on") and bonus(z) and not b(y, "off")
    rel large() = total(t) and t > 2"""
MAPPINGS = {"a": InputMapping(range(3), disjunctive=True), "b": {0: range(2), 1: ["on", "off"]}}
BONUS = [(None, 0), (0.35, 1)]


def function(provenance="difftopkproofs", **outputs):
    return NumpyFunction(PROGRAM, provenance=provenance, facts={"bonus": BONUS}, input_mappings=MAPPINGS, **outputs)


def inputs():
    random = np.random.default_rng(3)
    return {"a": random.uniform(0.05, 0.3, (4, 3)), "b": random.uniform(0.02, 0.6, (4, 2, 2))}


@pytest.mark.parametrize("provenance", PROVENANCES)
def test_each_sample_gives_what_a_context_gives(provenance):
    given = inputs()
    output = function(provenance, output_relation="total", output_mapping=range(6), jit=True, dispatch="x")(**given)
    for a, b, found in zip(given["a"], given["b"], output, strict=True):
        ctx = tidelog.ScallopContext(provenance)
        ctx.add_program(PROGRAM)
        ctx.add_facts("bonus", BONUS)
        ctx.add_facts("a", zip(a, range(3), strict=True), disjunctions=[range(3)])
        ctx.add_facts("b", zip(b.flat, [(0, "on"), (0, "off"), (1, "on"), (1, "off")], strict=True))
        assert found == pytest.approx([p for p, _ in ctx.relation("total")] + [0])


@pytest.mark.parametrize("provenance", PROVENANCES)
def test_gradients_are_finite_differences(provenance):
    f, given = function(provenance, output_mappings={"total": [3, 1, 3, 9], "large": ()}), inputs()
    random = np.random.default_rng(4)
    weights = {"total": random.normal(size=(4, 4)), "large": random.normal(size=4)}

    def loss(name, index, step):
        moved = copy.deepcopy(given)
        moved[name][index] += step
        return sum((output * weights[key]).sum() for key, output in f(**moved).items())

    for name, gradient in f.with_backward(**given)[1](weights).items():
        differences = [(loss(name, at, 1e-6) - loss(name, at, -1e-6)) / 2e-6 for at in np.ndindex(gradient.shape)]
        assert gradient.any() and list(gradient.flat) == pytest.approx(differences, abs=1e-6)


def test_lists_of_facts_and_outputs_without_a_mapping():
    f = NumpyFunction("type a(i32), b(i32)  rel c(y) = a(_) and b(y)", output_relation="c", non_probabilistic=["b"])
    a = [[(0.3, 1), (0.2, 2)], [(0.3, 1), (0.2, 2)], [(None, 5), (0.5, 1)], [], [(0.5, 1), (0.5, 2)]]
    sets = {"a": [[[0, 1]], None, None, None, None]}
    (rows, output), backward = f.with_backward(sets, a=a, b=[[8], [7], [7], [9], [7]])
    assert rows == [(7,), (8,)]
    assert output == pytest.approx(np.array([[0, 0.5], [0.44, 0], [1, 0], [0, 0], [0.75, 0]]))
    gradients = backward(np.ones((5, 2)))["a"]
    assert [list(it.round(9)) for it in gradients] == [[1, 1], [0.8, 0.7], [0, 0], [], [0.5, 0.5]]


@pytest.mark.parametrize(
    ("options", "kept"),
    [
        ({"retain_k": 2}, [[0, 1, 0], [0, 0, 1]]),
        ({"retain_k": 1, "sample_dim": 0}, [[0, 1, 0], [1, 0, 1]]),
        ({"retain_threshold": 0.25}, [[0, 1, 1], [0, 0, 1]]),
    ],
)
def test_the_less_probable_inputs_are_dropped(options, kept):
    grid, tags = {0: range(2), 1: range(3)}, np.array([[[0.1, 0.6, 0.3], [0.2, 0.25, 0.5]]])
    mappings = {"input_mappings": {"a": InputMapping(grid, **options)}, "output_mappings": {"b": grid}}
    output, backward = NumpyFunction("type a(i32, i32)  rel b(x, y) = a(x, y)", **mappings).with_backward(a=tags)
    assert (output == tags * kept).all() and (backward(np.ones_like(tags))["a"] == kept).all()


@pytest.mark.parametrize(("axis", "expected"), [(0, [0.3, 0.19]), (-1, [0.28, 0.2])])
def test_positions_exclude_each_other_along_an_axis(axis, expected):
    ctx = tidelog.ScallopContext("difftopkproofs")
    ctx.add_relation("a", (int, int), input_mapping=InputMapping({0: range(2), 1: range(2)}, disjunctive_dim=axis))
    ctx.add_program('rel some("column") = a(_, 0)  rel some("row") = a(0, _)')
    f = ctx.numpy_function("some", ["column", "row"])
    ctx.add_program('rel some("row")')
    assert f(a=np.array([[[0.1, 0.1], [0.2, 0.3]]]))[0] == pytest.approx(expected)


def test_arrays_are_grounded_once(monkeypatch):
    groundings, ground = [], tidelog._native.Grounding
    monkeypatch.setattr(tidelog._native, "Grounding", lambda *args: groundings.append(1) or ground(*args))
    f = function(output_relation="large")
    assert f(**inputs())[1].shape == (4, 1) and f(**{name: it[:1] / 2 for name, it in inputs().items()})
    assert len(groundings) == 1


def test_a_function_is_pickled_and_takes_an_empty_batch():
    f = function(output_mappings={"total": range(4)})
    assert (pickle.loads(pickle.dumps(f))(**inputs()) == f(**inputs())).all()
    output, backward = f.with_backward(a=np.zeros((0, 3)))
    assert output.shape == (0, 4) and backward(output)["a"].shape == (0, 3)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"a": np.zeros((4, 2))}, r"shape \(3,\)"),
        ({"a": np.zeros((3, 3))}, "one number of samples"),
        ({"a": np.full((4, 3), np.nan)}, "between 0 and 1"),
        ({"a": np.full((4, 3), 0.5)}, "add up"),
        ({"bonus": np.zeros((4, 1))}, "no input mapping"),
        ({"c": [[]] * 4}, "unknown relation `c`"),
    ],
)
def test_bad_inputs(given, message):
    with pytest.raises(InputError, match=message):
        function(output_relation="total")(**{**inputs(), **given})
