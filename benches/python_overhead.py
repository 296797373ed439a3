"""What the Python package adds: to the debian workload from data frames, and to one edit.

    cargo build --release && pip install ./python pandas polars pyarrow
    python benches/python_overhead.py FOLDER

FOLDER holds the workload's depends.csv and package.csv. Python's runs alternate with Rust's.
"""

import argparse
import re
import resource
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas
import polars
import tidelog

ROOT = Path(__file__).resolve().parent.parent
PROGRAM = ROOT / "benches/workloads/debian.scl"
COLUMNS = {"depends": ["package", "on"], "package": ["name", "section", "kib"]}
EDITED = "type edge(i32, i32)  rel path(a, b) = edge(a, b)  rel path(a, c) = path(a, b) and edge(b, c)"
EDITS = 2000


def cpu_seconds() -> float:
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)


def measure(work: Callable[[], object]) -> tuple[float, float]:
    """The seconds on the clock, and those of the processors."""
    clock, cpu = time.perf_counter(), cpu_seconds()
    work()
    return time.perf_counter() - clock, cpu_seconds() - cpu


def compare_batches(binaries: Path, data: Path, runs: int) -> None:
    text = re.sub(r"@file\(.*\)", "", PROGRAM.read_text())
    in_polars = {
        name: polars.read_csv(data / f"{name}.csv", has_header=False, new_columns=columns)
        for name, columns in COLUMNS.items()
    }
    in_pandas = {name: frame.to_pandas() for name, frame in in_polars.items()}

    def command() -> None:
        with tempfile.TemporaryDirectory() as folder:
            subprocess.run([binaries / "tidelog", "run", PROGRAM, "-F", data, "-D", folder], check=True)

    def from_frames(frames: dict[str, Any], to_frame: Callable[[Any], object]) -> Callable[[], object]:
        return lambda: [to_frame(rows) for rows in tidelog.run(text, frames).values()]

    ways = {
        "the command": command,
        "Polars": from_frames(in_polars, polars.DataFrame),
        "pandas": from_frames(in_pandas, pandas.DataFrame.from_arrow),
    }
    rounds = [{name: measure(work) for name, work in ways.items()} for _ in range(runs)]
    for name in ways:
        seconds = statistics.median(it[name][0] for it in rounds)
        clock, cpu = (statistics.median(it[name][at] / it["the command"][at] for it in rounds) for at in (0, 1))
        print(f"debian, {name}: {seconds:.2f} s, {clock:.2f} of the command's time and {cpu:.2f} of its CPU time")


def python_edit() -> float:
    times = []
    with tidelog.Session(EDITED) as db:
        for number in range(EDITS // 2):
            for edit in (db["edge"].insert, db["edge"].retract):
                start = time.perf_counter()
                edit((number, number + 1))
                times.append(time.perf_counter() - start)
    return statistics.median(times) * 1e6


def compare_edits(binaries: Path, runs: int) -> None:
    arguments = [str(binaries / "one_edit"), EDITED, str(EDITS)]
    pairs = [(float(subprocess.check_output(arguments)), python_edit()) for _ in range(runs)]
    rust, python = map(statistics.median, zip(*pairs, strict=True))
    extra = statistics.median(ours - theirs for theirs, ours in pairs)
    print(f"one edit: {rust:.0f} µs from Rust, {python:.0f} µs from Python, {extra:.0f} µs more")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--binaries", type=Path, default=ROOT / "target/release")
    parser.add_argument("--runs", type=int, default=9)
    arguments = parser.parse_args()
    compare_batches(arguments.binaries, arguments.folder, arguments.runs)
    compare_edits(arguments.binaries, arguments.runs)


if __name__ == "__main__":
    main()
