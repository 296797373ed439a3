import doctest
import importlib.resources
import runpy
import subprocess
import sys

import pytest


@pytest.mark.parametrize("page", ["docs/python.md", "python/README.md"])
def test_the_examples_of_a_page_are_true(repository, page):
    results = doctest.testfile(str(repository / page), module_relative=False, encoding="utf-8")
    assert results.attempted > 0 and results.failed == 0


def test_digits_are_learned_from_their_sums(repository):
    accuracies = runpy.run_path(str(repository / "python/examples/digits.py"))["main"]()
    assert len(accuracies) == 2 and min(accuracies.values()) > 0.9


def test_importing_the_package_imports_no_other():
    script = "import sys; before = set(sys.modules); from tidelog import *; print(*set(sys.modules) - before)"
    modules = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert {name.split(".")[0] for name in modules} - sys.stdlib_module_names == {"tidelog"}


def test_the_types_ship_with_the_package():
    assert {"py.typed", "_native.pyi"} <= {it.name for it in importlib.resources.files("tidelog").iterdir()}
