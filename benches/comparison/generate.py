"""Writes a folder for each workload, with `program.scl`, its CSV files and `edits.txt`.

The edits retract 500 facts, ten at a time, and insert each ten again, so every twentieth ends in the first state.
"""

import argparse
import hashlib
import json
import shutil
import sys
from pathlib import Path
from random import Random

from . import generators
from .workloads import WORKLOADS, RealData, Workload

EDITED_FACTS = 500
FACTS_AT_A_TIME = 10
# Below this, some generators would have no values to choose from.
LEAST_SCALE = 0.001


def absolute(text: str) -> Path:
    return Path(text).resolve()


def scale(text: str) -> float:
    if not LEAST_SCALE <= float(text) < float("inf"):
        raise argparse.ArgumentTypeError(f"the scale is a number from {LEAST_SCALE} up")
    return float(text)


def add_data_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("data")
    group.add_argument(
        "--only", nargs="+", choices=WORKLOADS, default=list(WORKLOADS), metavar="NAME", help=", ".join(WORKLOADS)
    )
    group.add_argument("--scale", type=scale, default=1.0, help="multiplies the size of generated results (1)")
    group.add_argument("--seed", type=int, default=1, help="picks other data of the same shape (1)")
    group.add_argument("--real-data", type=absolute, metavar="DIR", help="the folder of other people's .csv.gz files")


def available(options: argparse.Namespace) -> list[Workload]:
    """The chosen workloads whose data can be had. Each of the others gets a notice."""
    found = []
    for workload in (WORKLOADS[name] for name in options.only):
        if isinstance(workload.data, RealData):
            files = workload.data.files(workload.name, options.real_data or Path())
            if missing := [file.name for file in files if not (options.real_data and file.is_file())]:
                needs = f"--real-data must name a folder with {', '.join(missing)} (see docs/performance.md)"
                print(f"Skipping {workload.name}: {needs}.", file=sys.stderr)
                continue
        found.append(workload)
    return found


def fingerprint(workload: Workload, options: argparse.Namespace) -> str:
    """A digest of all that the workload's data depends on."""
    sources = [Path(__file__), Path(generators.__file__)]
    if isinstance(workload.data, RealData):
        sources += workload.data.files(workload.name, options.real_data)
    settings = f"{options.scale}/{options.seed}".encode()
    return hashlib.sha256(b"".join([settings, *(file.read_bytes() for file in sources)])).hexdigest()


def write_data(workload: Workload, folder: Path, options: argparse.Namespace) -> None:
    rng = Random(f"{workload.name}/{options.seed}")
    if isinstance(workload.data, RealData):
        tables = workload.data.read(workload.name, options.real_data)
    else:
        tables = workload.data(rng, options.scale)
    for table, rows in tables.items():
        with (folder / f"{table}.csv").open("w", encoding="utf-8") as out:
            out.writelines(",".join(map(str, row)) + "\n" for row in rows)

    edited, rows = next(iter(tables.items()))
    facts = [f"{edited}({', '.join(map(json.dumps, row))})" for row in rng.sample(rows, min(EDITED_FACTS, len(rows)))]
    with (folder / "edits.txt").open("w", encoding="utf-8") as out:
        for start in range(0, len(facts), FACTS_AT_A_TIME):
            out.writelines(f"{sign}{fact}\n" for sign in "-+" for fact in facts[start : start + FACTS_AT_A_TIME])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="where the folders go; data that is up to date is kept")
    add_data_options(parser)
    options = parser.parse_args()
    for workload in available(options):
        folder = options.out / workload.name
        folder.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(workload.program, folder / "program.scl")
        stamp, wanted = folder / "fingerprint", fingerprint(workload, options)
        if not stamp.exists() or stamp.read_text() != wanted:
            print(f"Writing {folder}", file=sys.stderr)
            stamp.unlink(missing_ok=True)
            write_data(workload, folder, options)
            stamp.write_text(wanted)
