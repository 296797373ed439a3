from pathlib import Path

import pytest

import tidelog


@pytest.fixture
def repository():
    return Path(__file__).resolve().parents[2]


@pytest.fixture
def db():
    text = """
        type edge(source: i32, target: i32)
        rel edge = {(1, 2), (2, 3)}
        rel path(a, b) = edge(a, b)
        rel path(a, c) = path(a, b) and edge(b, c)"""
    with tidelog.Session(text) as session:
        yield session
