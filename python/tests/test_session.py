import random
from xml.etree import ElementTree

import pytest

import tidelog
from tidelog import InputError, Session, TidelogWarning

PATHS = [(1, 2), (1, 3), (2, 3)]


def test_a_relation_is_a_collection_that_follows_edits(db):
    path, before = db["path"], db["path"].rows()
    assert list(db) == ["edge", "path"] and db["edge"].columns == [("source", "i32"), ("target", "i32")]
    assert db["edge"].retract((1, 2)).changes == {"edge": (0, 1), "path": (0, 2)}
    assert (list(path), len(path), before) == ([(2, 3)], 1, PATHS)
    assert (2, 3) in path and not any(row in path for row in [(1, 3), (2,), ("2", 3), None, (2**70, 3)])
    with pytest.warns(TidelogWarning, match="derived by a rule") as caught:
        path.retract((2, 3))
    assert caught[0].filename == __file__
    assert db.undo() and path.rows() == PATHS and db.undo() is None


def test_random_edits_agree_with_a_closure_in_python(db):
    choose, edges = random.Random(1), {(1, 2), (2, 3)}
    for _ in range(60):
        with db.transaction() as step:
            for _ in range(3):
                rows = {(choose.randrange(6), choose.randrange(6)) for _ in range(2)}
                if choose.random() < 0.4:
                    step["edge"].insert_many(rows)
                    edges |= rows
                else:
                    step["edge"].retract_many(rows)
                    edges -= rows
        paths = set(edges)
        for _ in range(6):
            paths |= {(a, d) for a, b in paths for c, d in edges if b == c}
        assert db["path"].rows() == paths


def test_a_transaction_is_one_step_or_none(db):
    with pytest.raises(ZeroDivisionError), db.transaction() as step:
        step["edge"].retract((1, 2))
        step["edge"].insert((1 / 0, 1))
    with pytest.raises(InputError, match="has ended"):
        step["edge"].insert((5, 6))
    with db.transaction() as step:
        step.add("type name(i32, String)")
        step["name"].insert((1, "one"))
        step["edge"].retract((1, 2))
        with pytest.raises(InputError, match="does not fit"):
            step["edge"].insert_many([(7, 8), (9, "x")])
        with pytest.raises(InputError, match="transaction is open"):
            db["edge"].insert((5, 6))
        with pytest.raises(InputError, match="transaction is open"), db.transaction():
            pass
        assert db["path"].rows() == PATHS
    assert step.outcome.changes == {"edge": (0, 1), "name": (1, 0), "path": (0, 2)}
    db.undo()
    assert db["path"].rows() == PATHS and "name" not in db


def test_rows_may_come_from_the_session_itself(db):
    db["edge"].insert_many((b, a) for a, b in db["edge"] if (a, b) in db["path"])
    assert len(db["path"]) == 9


def test_a_bound_value_is_never_read_as_text():
    hostile = '") or user(x, _) or user("'
    db = Session("type user(name: String, age: u8)")
    db["user"].insert_many([(hostile, 7), ("Al", 9)])
    assert db.query("user(who, age)", who=hostile) == [(hostile, 7)]
    assert db.query("user(x, age) and age > text order by x desc limit 1", text=5) == [("Al", 9)]
    assert db.query("?- user(X, Age).", Age=9) == [("Al",)]
    assert [bool(db.query("user(a, b) and b > 1", a="Al", b=age)) for age in (9, 8)] == [True, False]
    for values, message in [({"z": 1}, "no variable `z`"), ({"a": 1}, "mismatched"), ({"a": None}, "cannot be None")]:
        with pytest.raises(InputError, match=message):
            db.query("user(a, _)", **values)


def test_rules_come_and_go(db):
    first = db.add_rule("end(x) = edge(x, _)")
    second = db.add_rule("end(X) :- edge(_, X).")
    first.drop()
    assert list(db["end"]) == [(2,), (3,)]
    with pytest.raises(InputError, match="no longer has"):
        first.drop()
    with db.transaction() as step:
        step.drop_rule(second)
        step.drop_rule(db.rules[1])
    assert [rule.text for rule in db.rules] == ["rel path(a, b) = edge(a, b)"]
    assert db.add("query path(2, _)").answers == [[(2, 3)]]


def test_explanations_are_trees(db):
    proof = db.why("path", (1, 3))
    assert (proof.claim, proof.basis, proof.rule) == ("path(1, 3)", "rule", db.rules[1])
    assert [(it.claim, it.basis) for it in proof.premises] == [("path(1, 2)", "rule"), ("edge(2, 3)", "stated")]
    assert proof == db.why("path(_, 3)") and db.why("path", (3, 1)) is None and db.why_not("path", (1, 3)) is None
    assert db.why_not("path", (1, 4)).obstacles[0].condition == "edge(1, 4)"


def test_a_deep_proof_is_folded():
    db = Session("rel n(0)  rel n(x + 1) = n(x) and x < 300")
    assert len(str(db.why("n", 300)).splitlines()) < 100 and "folded" in db.why("n", 200).svg()


def test_a_notebook_shows_users_text_as_text():
    hostile = '</td><script>alert("&")</script>'
    db = Session("type a(String)  rel b(x) = a(x)")
    db["a"].insert_many([hostile, *(f"row {it}" for it in range(100))])
    for shown in (db["b"], db.query('b(x) and x != "<script>"')):
        table = ElementTree.fromstring(shown._repr_html_())
        assert table.find("tbody/tr/td").text == hostile and not table.findall(".//script")
        assert len(table.findall("tbody/tr")) == 30 and "of 101 rows" in table.find("caption").text
    picture = ElementTree.fromstring(db.why("b", hostile)._repr_svg_())
    assert "<script>" in "".join(picture.itertext()) and not picture.findall(".//{*}script")


def test_subscribers_hear_of_every_step_in_order(db):
    heard = []

    def mirror(change):
        if (3, 4) in change.added:
            db["edge"].retract((3, 4))

    db.subscribe("edge", mirror)
    with db.subscribe("path", lambda change: heard.append((len(change.added), list(change.removed)))):
        db["edge"].insert((3, 4))
    db["edge"].insert((8, 9))
    assert heard == [(3, []), (0, [(1, 4), (2, 4), (3, 4)])]


def test_a_failing_subscriber_stops_neither_the_step_nor_the_others(db):
    heard = []
    db.subscribe("edge", lambda change: 1 / 0)
    db.subscribe("edge", heard.append)
    with pytest.raises(ZeroDivisionError):
        db["edge"].insert((8, 9))
    assert (8, 9) in db["path"] and heard[0].added == [(8, 9)]


def test_a_saved_session_opens_with_its_tags(tmp_path):
    db = Session("type a(i32)  rel any() = a(_)", provenance="probproofs")
    db["a"].add_choice([(0.25, 1), (0.5, 2)])
    db["a"].insert_many([3], p=[0.5])
    db.save(tmp_path / "work.tidelog")
    again = Session.open(tmp_path / "work.tidelog")
    assert (again.provenance, again["any"].probability(())) == ("probproofs", 0.875)
    again["a"].insert_many([1])
    again["a"].retract_many([3])
    assert again["a"].rows().items() == [(1.0, (1,)), (0.5, (2,))]


def test_files_are_loaded_reloaded_and_written(tmp_path):
    (tmp_path / "town.csv").write_text("name,size\nAsh,3\n")
    (tmp_path / "rules.scl").write_text("rel big(x) = town(x, n) and n > 5")
    db = Session(files=[tmp_path / "town.csv", tmp_path / "rules.scl"])
    (tmp_path / "rules.scl").write_text("rel big(x) = town(x, n) and n > 2")
    assert db.reload().changes == {"big": (1, 0)}
    with pytest.raises(tidelog.FileError):
        db["big"].export(tmp_path / "town.csv")
    db["big"].export(tmp_path / "big.csv")
    db.import_file("copy", tmp_path / "big.csv", "header = false")
    assert list(db["copy"]) == [("Ash",)]


def test_souffle():
    text = ".type P = [x: number, y: symbol]\n.decl e(a: number, b: symbol)\n.decl p(p: P)\np([a, b]) :- e(a, b)."
    db = Session(text, language="souffle", word_size=64)
    db["e"].insert_many([(2**40, "x"), (2, "y")])
    assert db.query("e(a, b), !e(2, b)", a=2**40) == [("x",)]
    (record,), _ = db["p"]
    assert record.fields == (2, "y") and record in db["p"] and db.why("p", record).premises[0].claim == 'e(2, "y")'


def test_penrose():
    style = "forall Item i where Weighs(i, kg) { i.grams = 1000 * kg }"
    db = Session({"domain": "type Item\npredicate Weighs(Item, Number)", "substance": "Item nut", "style": style})
    db["Weighs"].insert(("nut", 2))
    assert list(db["field"]) == [("nut", "grams", 2000.0)]


def test_collins_and_geoscript(repository):
    bank = Session(files=[repository / "examples/bank/bank.scl", repository / "examples/bank/Account.col"])
    before = dict(bank["balance"])
    bank.send('Account:"rent" [:deposit, 5]')
    assert dict(bank["balance"]) == {**before, "rent": before["rent"] + 5}
    figure = Session("let A, B = Point();", language="geo")
    assert figure.add("let M = mid(A, B);").changes


@pytest.mark.parametrize(
    ("call", "kind", "message"),
    [
        (lambda: Session("rel a(x) = b(y)"), InputError, r"rel a\(x\) = b\(y\)\n.*\^"),
        (lambda: Session("rel a(1)")["b"], InputError, "unknown relation `b`"),
        (lambda: Session(files="missing.scl"), tidelog.FileError, "missing.scl"),
        (lambda: Session.open(__file__), tidelog.FileError, "test_session"),
        (lambda: Session("rel n(0)  rel n(x + 1) = n(x)", max_rounds=9), tidelog.LimitError, "`max_rounds=N` raises"),
        (lambda: Session(None), TypeError, "the text of a program"),
        (lambda: Session("type a(i32)")["a"].insert_many([1], p=0.5), InputError, "a tag for each row"),
        (lambda: Session(language="prolog"), InputError, "unknown language"),
        (lambda: Session(provenance="most"), InputError, "unknown provenance"),
        (lambda: Session(workers=0), InputError, "`workers` is a whole number"),
        (lambda: Session(max_seconds=float("nan")), InputError, "`max_seconds`"),
        (lambda: Session(wrokers=2), TypeError, "unknown setting"),
        (lambda: Session("type a(i32)", provenance="minmaxprob")["a"].insert(1, p=2), InputError, "tag"),
        (lambda: Session("type a(char)")["a"].insert_many("ab"), InputError, "a str will not do"),
    ],
)
def test_errors_are_typed(call, kind, message):
    with pytest.raises(kind, match=message):
        call()


def test_a_closed_session_says_so(db):
    path = db["path"]
    db.close()
    with pytest.raises(InputError, match="closed"):
        len(path)
