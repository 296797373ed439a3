import gc
import itertools
import weakref
from typing import Optional, Tuple, TypeVar  # noqa: UP035 (scallopy's users write these)

import pytest

import tidelog
from tidelog import Facts, InputError, Session, TidelogWarning, foreign_function, foreign_predicate, usize

T = TypeVar("T", bound=tidelog.Number)


@foreign_function
def total(*numbers: T) -> T:
    return sum(numbers)


@foreign_function(name="cut")
def substring(text: str, start: "usize", end: Optional[usize] = None) -> str:  # noqa: UP045
    return text[start:end]


@foreign_predicate
def alike(a: str, b: str) -> Facts[float, Tuple]:  # noqa: UP006
    if a[0] == b[0]:
        yield 1.0 if a == b else 0.25, ()


def test_annotations_give_the_types():
    text = 'type n(u8)  rel n(200)  rel a($total(x, 1, 2), $total(0.5), $cut("tide", 1), $cut("tide", 1, 2)) = n(x)'
    relation = Session(text, functions=[total, substring])["a"]
    assert list(relation) == [(203, 0.5, "ide", "i")]
    assert [column.type for column in relation.columns] == ["u8", "f32", "String", "String"]
    for call in ['$total("a")', "$total(x, 0.5)", '$cut("a")', "$cut(1, 1)"]:
        with pytest.raises(InputError):
            Session(f"type n(u8)  rel a({call}) = n(x)", functions=[total, substring])
    with pytest.raises(InputError, match="needs an annotation for x"):
        foreign_function(lambda x: x, name="f")


def test_a_result_is_kept_so_that_a_retraction_finds_it():
    counter = itertools.count()

    def fresh(x: int) -> int:
        return next(counter)

    db = Session("type n(i32)  rel id(x, $fresh(x)) = n(x)", functions=[fresh])
    db["n"].insert(7)
    db["n"].retract(7)
    assert not db["id"] and next(counter) == 1


def test_an_exception_drops_the_derivation_and_a_wrong_type_fails_the_step():
    def inverse(x: int) -> tidelog.u8:
        return 1000 // x

    with pytest.warns(TidelogWarning) as caught:
        db = Session("rel n = {0, 10}  rel a($inverse(x)) = n(x)", functions=[inverse])
    assert "`inverse(0)` raised ZeroDivisionError" in str(caught[0].message)
    with pytest.raises(tidelog.LimitError, match="no `u8`"):
        db["n"].insert(1)
    assert list(db["a"]) == [(100,)] and len(db["n"]) == 2


def test_a_predicate_yields_rows():
    def letters(word: str) -> Facts[None, tuple[usize, tidelog.char]]:
        yield from enumerate(word) if word != "bad" else [(1, "a", "more")]

    db = Session("type w(String)  rel no_a(w) = w(w) and not letters(w, _, 'a')", functions=[letters])
    db["w"].insert_many(["ebb", "wave"])
    assert list(db["no_a"]) == [("ebb",)] and db.query("letters(w, 1, c)", w="ebb") == [("ebb", 1, "b")]
    with pytest.raises(tidelog.LimitError):
        db["w"].insert("bad")


@pytest.mark.parametrize(("provenance", "tag"), [("unit", 1.0), ("minmaxprob", 0.25), ("topkproofs", 0.25)])
def test_a_predicate_has_tags(provenance, tag, tmp_path):
    text = 'rel word = {"mom", "mother", "son"}  rel near(x) = word(x) and alike(x, "mom")'
    Session(text, functions=[alike], provenance=provenance).save(tmp_path / "saved")
    db = Session.open(tmp_path / "saved", functions=[alike])
    db["word"].insert("mum")
    assert db["near"].rows().items() == [(1.0, ("mom",)), (tag, ("mother",)), (tag, ("mum",))]
    with pytest.raises(tidelog.FileError, match="foreign predicate `alike"):
        Session.open(tmp_path / "saved")


def test_a_function_is_a_functor_too():
    text = '.functor cut(symbol, number): symbol\n.decl a(x: symbol)\n.output a\na(@cut("tide", 2)).'
    assert tidelog.run(text, language="souffle", functions=[substring])["a"] == [("de",)]


def test_a_function_cannot_use_its_own_session_and_does_not_keep_it_alive():
    def start():
        def size(x: int) -> int:
            return len(db["n"])

        db = Session("type n(i32)  rel a($size(x)) = n(x)", functions=[size])
        with pytest.warns(TidelogWarning) as caught:
            db["n"].insert(1)
        assert "cannot use the program that calls it" in str(caught[0].message)
        return weakref.ref(db)

    session = start()
    gc.collect()
    assert session() is None
