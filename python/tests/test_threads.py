import itertools
import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import tidelog
from tidelog import Facts, Session

# From 0, it would count for hours. The limit on time keeps a failing test from doing so.
ENDLESS = "type n(i64), seed(i64)  rel n($begin(x)) = seed(x)  rel n(x + 1) = n(x) and x >= 0"
LIMITS = {"max_rounds": 2**32 - 1, "max_seconds": 120}


@pytest.fixture
def endless():
    """A session, and a function that has another thread do something once the long step has begun."""
    begun = threading.Event()

    def begin(x: int) -> int:
        if x == 0:
            begun.set()
        return x

    with Session(ENDLESS, functions=[begin], **LIMITS) as db, ThreadPoolExecutor() as pool:
        db["seed"].insert(-5)
        yield db, lambda action: pool.submit(lambda: begun.wait(120) and action())


def ctrl_c():
    os.kill(os.getpid(), signal.SIGINT)


def test_ctrl_c_cancels_the_step_and_keeps_the_state(endless):
    db, meanwhile = endless
    meanwhile(ctrl_c)
    with pytest.raises(KeyboardInterrupt) as caught, db.transaction() as step:
        step["seed"].insert(0)
    assert caught.value.__context__ is None
    db["seed"].insert(-7)
    assert list(db["n"]) == [(-7,), (-5,)]
    with pytest.raises(KeyboardInterrupt):
        signal.raise_signal(signal.SIGINT)


def test_another_handler_of_ctrl_c_is_still_called(endless):
    db, meanwhile = endless
    heard = []
    before = signal.signal(signal.SIGINT, lambda *_: heard.append(True))
    try:
        meanwhile(ctrl_c)
        with pytest.raises(tidelog.Cancelled):
            db["seed"].insert(0)
    finally:
        signal.signal(signal.SIGINT, before)
    assert heard == [True]


def test_another_thread_runs_during_a_step_and_can_cancel_it(endless, tmp_path):
    db, meanwhile = endless
    before = db["n"].rows()
    meanwhile(db.cancel)
    with pytest.raises(tidelog.Cancelled):
        db["seed"].insert(0)
    db.cancel()
    before.export(tmp_path / "n.csv")
    assert list(db["n"]) == [(-5,)]


def test_ctrl_c_ends_an_endless_predicate():
    def numbers(start: int) -> Facts[None, int]:
        ctrl_c()
        yield from itertools.islice(itertools.count(start), 10**7)
        pytest.fail("it was read to its end")

    context = tidelog.ScallopContext()
    context.register_foreign_predicate(numbers)
    context.add_relation("seed", int)
    rule = context.add_rule("n(x) = seed(s) and numbers(s, x)")
    context.add_facts("seed", [1])
    with pytest.raises(KeyboardInterrupt):
        context.run()
    rule.drop()
    assert context.relation("seed") == [(1,)]


def test_transactions_of_several_threads_do_not_mix():
    db = Session("rel count_of(0)")
    heard = []
    db.subscribe("count_of", lambda change: heard.extend(change.added))

    def work(_):
        for _ in range(25):
            with db.transaction() as step:
                ((count,),) = db["count_of"]
                step["count_of"].retract(count)
                step["count_of"].insert(count + 1)
            assert len(db["count_of"]) == 1

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, range(4)))
    assert heard == [(count,) for count in range(1, 101)]


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_fork_gets_an_error_and_not_a_hang(db):
    child = os.fork()
    if child == 0:
        signal.alarm(120)
        try:
            len(db["path"])
        except tidelog.WorkersError:
            db.close()
            os._exit(len(Session("rel a = {1, 2}")["a"]))
        finally:
            os._exit(1)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 2
