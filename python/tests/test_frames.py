import tracemalloc
from datetime import datetime, timedelta, timezone

import duckdb
import pandas
import polars
import pyarrow
import pytest

import tidelog
from tidelog import InputError, Session

MOMENT = datetime(2020, 1, 2, 3, 4, 5, tzinfo=timezone.utc)
SCHEMA = "type r(name: String, size: i32, share: f64, ok: bool, at: DateTime)"
DATA = {"name": ["a", "é" * 20], "size": [1, -2], "share": [0.5, 2.0], "ok": [True, False], "at": [MOMENT, MOMENT]}
ROWS = list(zip(*DATA.values(), strict=True))
LIBRARIES = {
    "pandas": (pandas.DataFrame, pandas.DataFrame.from_arrow),
    "polars": (polars.DataFrame, polars.DataFrame),
    "pyarrow": (pyarrow.table, pyarrow.table),
    "duckdb": (
        lambda data: duckdb.from_arrow(pyarrow.table(data)),
        lambda rows: duckdb.from_arrow(rows).to_arrow_table(),
    ),
}


@pytest.mark.parametrize("library", LIBRARIES)
def test_frames_go_in_and_out(library):
    make, take = LIBRARIES[library]
    relation = Session(SCHEMA)["r"]
    assert pyarrow.table(take(relation)).column_names == list(DATA)
    relation.insert_many(make(DATA))
    assert list(relation) == ROWS
    assert pyarrow.table(take(relation)).to_pydict() == DATA
    relation.retract_many(make(DATA))
    assert not relation


@pytest.mark.parametrize("library", LIBRARIES)
def test_no_python_object_is_made_for_a_row(library):
    make, take = LIBRARIES[library]
    count, text = 140_000, "type r(n: i64, s: String)"
    frame = make({"n": range(count), "s": [f"s{it % 100}" for it in range(count)]})
    take(tidelog.run(text)["r"])
    tracemalloc.start()
    try:
        result = take(tidelog.run(text, {"r": frame})["r"])
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    # pandas copies the numbers into an array of NumPy's, which is traced too.
    assert peak < 24 * count
    assert pyarrow.table(result)["n"].to_pylist() == list(range(count))


def test_columns_go_by_name_or_else_by_position(db):
    edge = db["edge"]
    edge.insert_many(polars.DataFrame({"note": ["x"], "target": [11], "source": [10]}))
    edge.insert_many(pandas.DataFrame({"x": [0, 20, 0, 30], "y": [0, 21, 0, 31]}, index=[7, 3, 9, 4]).query("x > 0"))
    edge.insert_many(pyarrow.table({"x": [0, 40], "y": [0, 41]}).slice(1))
    assert list(edge)[2:] == [(10, 11), (20, 21), (30, 31), (40, 41)]
    for columns in (["target", "other"], ["x"], ["x", "y", "z"]):
        with pytest.raises(InputError, match="neither by name nor by position"):
            edge.insert_many(polars.DataFrame({name: [1] for name in columns}))


@pytest.mark.parametrize(
    ("kind", "frame", "values"),
    [
        ("Symbol", pandas.Series(["b", "a", "b"], dtype="category"), ["a", "b"]),
        ("String", polars.Series(["b", "a"], dtype=polars.Categorical), ["a", "b"]),
        ("i32", pandas.Series([1.0, 2.0]), [1, 2]),
        ("i32", pandas.Series([], dtype=object), []),
        ("i64", duckdb.sql("select sum(x) from range(5) t(x)"), [10]),
        ("f64", duckdb.sql("select 0.10"), [0.1]),
        ("DateTime", duckdb.sql("select date '2020-01-02'"), [MOMENT.replace(hour=0, minute=0, second=0)]),
        ("Duration", duckdb.sql("select interval 2 days"), [timedelta(days=2)]),
    ],
)
def test_the_types_that_libraries_choose(kind, frame, values):
    assert tidelog.run(f"type r({kind})", {"r": frame})["r"] == [(value,) for value in values]


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (polars.DataFrame({"a": [5, 6], "b": [5, None]}), "`b` in row 1 .* is missing"),
        (pandas.DataFrame({"a": [5, 2**40], "b": [5, 6]}), "`a` in row 1 .* 1099511627776 .* does not fit `i32`"),
        (pandas.DataFrame({"a": [5, "x"], "b": [5, 6]}), "cannot read the frame"),
        (pyarrow.table({"a": [[5]], "b": [5]}), "does not fit"),
        (pyarrow.table({"a": [None], "b": [5]}), "is missing"),
        (pyarrow.table({"a": pyarrow.array([b"\xff"]).view(pyarrow.string()), "b": [5]}), "cannot read the frame"),
        (pyarrow.chunked_array([[1]]), "cannot read the frame"),
        (duckdb.sql("select 0.5, 1"), "does not fit"),
    ],
)
def test_a_bad_frame_adds_nothing(db, frame, message):
    with pytest.raises(InputError, match=message):
        db["edge"].insert_many(frame)
    assert len(db["edge"]) == 2


def test_tags_are_a_column():
    relation = Session("type r(p: String)", provenance="minmaxprob")["r"]
    relation.insert_many(polars.DataFrame({"weight": [0.25, 1.0], "x": ["a", "b"]}), p="weight")
    assert polars.DataFrame(relation).to_dict(as_series=False) == {"p": [0.25, 1.0], "p_1": ["a", "b"]}
    for name, message in [("weight", "row 1 has the tag 1.5"), ("w", "no column `w`")]:
        with pytest.raises(InputError, match=message):
            relation.insert_many(polars.DataFrame({"weight": [0.5, 1.5], "x": ["a", "c"]}), p=name)
    assert relation.probability("a") == 0.25
