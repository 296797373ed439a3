import pytest

import tidelog as scallopy
from tidelog import InputError


def paths(**options):
    ctx = scallopy.ScallopContext(**options)
    ctx.add_relation("edge", (int, int))
    ctx.add_rule("path(a, b) = edge(a, b)")
    ctx.add_rule("path(a, c) :- path(a, b), edge(b, c)")
    return ctx


def test_facts_are_added_between_runs_and_a_clone_goes_its_own_way():
    ctx = paths(wmc_with_disjunctions=True)
    ctx.add_facts("edge", [(0, 1)])
    ctx.run()
    other = ctx.clone()
    ctx.add_facts("edge", [(1, 2)])
    other.add_facts("edge", [(1, 0)])
    assert list(ctx.relation("path")) == [(0, 1), (0, 2), (1, 2)]
    assert list(other.relation("path")) == [(0, 0), (0, 1), (1, 0), (1, 1)]
    assert ctx.relations() == ["edge", "path"] and ctx.has_relation("path") and not ctx.has_relation("road")
    assert ctx.query("path(a, x)", a=1) == [(1, 2)] and ctx.why("path", (0, 2)).basis == "rule"


def test_consecutive_additions_are_evaluated_once():
    seen = []

    @scallopy.foreign_function
    def note(count: scallopy.usize) -> bool:
        seen.append(count)
        return True

    ctx = scallopy.Context()
    ctx.add_relation("n", "u8")
    ctx.register_foreign_function(note)
    ctx.add_rule("counted($note(c)) = c := count(x: n(x))")
    for number in range(5):
        ctx.add_facts("n", [number])
    ctx.run()
    assert seen == [5]


def test_a_mistake_is_told_at_once_and_loses_nothing():
    ctx = paths(provenance="addmultprob")
    ctx.add_facts("edge", [(0.25, (0, 1))])
    ctx.run()
    ctx.add_facts("edge", [(0.25, (0, 1))])
    for mistake in [
        lambda: ctx.add_rule("path(a, z) = edge(a, _)"),
        lambda: ctx.add_rule("path(a, a) = edge(a, _)", tag=2),
        lambda: ctx.add_facts("edge", [(None, (5, 6)), (0.5, (1, "x"))]),
        lambda: ctx.add_facts("edge", [(0.5, (1, 2))], disjunctions=[[0, 1]]),
        lambda: ctx.add_facts("edge", [(1, 2, 3)]),
        lambda: ctx.add_facts("road", []),
        lambda: ctx.add_relation("x(i32) rel y", int),
        lambda: ctx.add_relation("x", "i32) rel y(1"),
        lambda: ctx.clone(provenance="most"),
    ]:
        with pytest.raises(InputError):
            mistake()
    assert ctx.relation("path") == [(0.5, (0, 1))]


def test_tags_sets_and_other_provenances():
    ctx = scallopy.ScallopContext(provenance="topkproofs", k=5)
    ctx.add_relation("a", int)
    ctx.add_relation("kind", (int, str), non_probabilistic=True)
    ctx.add_facts("a", [(0.3, 1), (0.2, (2,)), (0.5, 3), (None, 4)], disjunctions=[[0, 1]])
    ctx.add_facts("kind", [(1, "low"), (2, "low"), (3, "low"), (4, "high")])
    with pytest.raises(InputError, match="add up to 1.2"):
        ctx.add_facts("a", [(0.6, 5), (0.6, 6)], disjunctions=[[0, 1]])
    ctx.add_rule("some(k) = a(x) and kind(x, k)")
    ctx.add_rule("rare() = a(4)", tag=1e-7)
    assert ctx.relation("some") == [(1.0, ("high",)), (0.75, ("low",))]
    assert ctx.relation("rare") == [(1e-7, ())]
    assert ctx.clone(k=1).relation("some")[1] == ctx.clone("minmaxprob").relation("some")[1] == (0.5, ("low",))
    with pytest.warns(scallopy.TidelogWarning):
        assert ctx.clone("unit").relation("some") == [("high",), ("low",)]


def test_a_rule_is_dropped_by_its_handle():
    ctx = paths()
    ctx.add_facts("edge", [(0, 1)])
    rule = ctx.add_rule("path(b, a) = edge(a, b)")
    assert len(ctx.relation("path")) == 3
    rule.drop()
    assert ctx.relation("path") == [(0, 1)]


def test_reaching_the_iteration_limit_is_an_error():
    ctx = paths()
    ctx.add_facts("edge", [(n, n + 1) for n in range(20)])
    ctx.set_iter_limit(3)
    with pytest.raises(scallopy.LimitError):
        ctx.run()
    ctx.remove_iter_limit()
    assert len(ctx.relation("path")) == 210


def test_files(tmp_path):
    data = tmp_path / 'a "b\\.csv'
    data.write_text("p;x\n0.5;7\n")
    (tmp_path / "rules.scl").write_text("rel b(x + 1) = a(x)")
    ctx = scallopy.ScallopContext("minmaxprob")
    options = scallopy.CSVFileOptions(data, deliminator=";", has_header=True, has_probability=True)
    ctx.add_relation("a", scallopy.usize, load_csv=options)
    ctx.import_file(tmp_path / "rules.scl")
    ctx.add_program("rel c(x * 2) = b(x)")
    assert ctx.relation("c") == [(0.5, (16,))]
