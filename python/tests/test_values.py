from datetime import date, datetime, timedelta, timezone
from decimal import Decimal

import numpy as np
import pandas
import pyarrow
import pytest

from tidelog import InputError, Session, Term

UTC = timezone.utc
NOON = datetime(2020, 2, 29, 12, tzinfo=UTC)


def column(kind):
    return Session(f"type r({kind})")["r"]


@pytest.mark.parametrize(
    ("kind", "values"),
    [
        ("i8", [-128, 127]),
        ("u16", [0, 65535]),
        ("isize", [-(2**63), 2**63 - 1]),
        ("usize", [0, 2**64 - 1]),
        ("i128", [-(10**37), 10**37]),
        ("f32", [float("-inf"), 0.1, 3e38]),
        ("f64", [5e-324, 0.1, 1e308]),
        ("bool", [False, True]),
        ("char", ["\0", "😀"]),
        ("String", ["", 'a"\n\0', "é"]),
        ("Symbol", ["s"]),
        ("DateTime", [datetime(1, 1, 1, tzinfo=UTC), NOON, datetime(9999, 12, 31, 1, 2, 3, 4, UTC)]),
        ("Duration", [timedelta(microseconds=-1), timedelta(days=400, seconds=1)]),
    ],
)
def test_values_come_back_as_they_went_in_directly_and_through_arrow(kind, values):
    first, second = column(kind), column(kind)
    first.insert_many(values)
    second.insert_many(pyarrow.table(first))
    assert list(first) == list(second) == [(value,) for value in values]


@pytest.mark.parametrize(
    ("kind", "given", "kept"),
    [
        ("u8", 3.0, 3),
        ("u8", np.int64(3), 3),
        ("u8", np.array([3]), 3),
        ("u128", 2**128 - 1, 2**128 - 1),
        ("f64", 3, 3.0),
        ("f64", Decimal("0.1"), 0.1),
        ("f32", np.float32(0.5), 0.5),
        ("bool", np.True_, True),
        ("DateTime", date(2020, 2, 29), NOON - timedelta(hours=12)),
        ("DateTime", NOON.replace(tzinfo=None), NOON),
        ("DateTime", NOON.astimezone(timezone(timedelta(hours=5))), NOON),
    ],
)
def test_a_value_is_converted_if_it_means_the_same(kind, given, kept):
    relation = column(kind)
    relation.insert(given)
    assert list(relation) == [(kept,)] and given in relation


@pytest.mark.parametrize(
    ("kind", "value"),
    [
        *(("u8", it) for it in [256, -1, 1.5, "1", True, None, 10**60, (1, 2), b"1", float("inf")]),
        ("i64", Decimal(2**60 + 1)),
        ("f32", 1e39),
        ("f32", 2**24 + 1),
        ("f64", float("nan")),
        ("bool", 1),
        ("char", "ab"),
        ("String", 1),
        ("String", "\ud800"),
        ("DateTime", pandas.NaT),
    ],
)
def test_a_value_that_would_change_is_refused(kind, value):
    with pytest.raises(InputError, match="does not fit"):
        column(kind).insert(value)


def test_what_python_has_no_type_for_is_a_term():
    db = Session('type T = Leaf()  const L = Leaf()  rel a(L, d"1 month", t"2020-01-01T00:00:00.000000001Z")')
    (row,) = db["a"]
    assert all(isinstance(value, Term) for value in row) and row in db["a"] and len({row, *db["a"]}) == 1
    assert db.query("a(x, y, z)", x=row[0], z=pandas.Timestamp("2020-01-01T00:00:00.000000001")) == [row]
    db["a"].retract_many(pyarrow.table(db["a"]))
    assert not db["a"]


def test_lists_and_maps(repository):
    db = Session(files=repository / "examples/bank/Account.col")
    db["collins_send"].insert((1, "Account", "a", [1, {"key": [2.5, "x"]}]))
    assert list(db["collins_send"]) == [(1, "Account", "a", (1, {"key": (2.5, "x")}))]
    endless = []
    endless.append(endless)
    with pytest.raises(InputError, match="does not fit"):
        db["collins_send"].insert((2, "Account", "a", endless))
