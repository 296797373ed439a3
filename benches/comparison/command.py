"""Makes the workloads' data, runs tidelog beside its peers, checks the answers, and prints tables in Markdown.

A ratio is tidelog's figure over the other's. The exit status is 1 if answers differ or a run fails, but not for a cap.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

from .engines import Ascent, DuckDB, Engine, FlowLog, Textbook, Tidelog, cargo_build
from .generate import absolute, add_data_options, available
from .process import Caps
from .rows import rows_table
from .timings import Case, Repeats, batch_table, live_table
from .workloads import BENCHES

TARGET = absolute(os.environ.get("CARGO_TARGET_DIR") or str(BENCHES.parent / "target"))
PEERS: dict[str, Callable[[str, Path, int, Caps], Engine]] = {
    "FlowLog": FlowLog,
    "Ascent": Ascent,
    "DuckDB": DuckDB,
    "Textbook": Textbook,
}


def positive(kind: Callable[[str], float]) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not 0 < kind(text) < float("inf"):
            raise argparse.ArgumentTypeError("it must be above 0")
        return kind(text)

    return number


def binary(text: str) -> Path:
    if not (os.path.isfile(text) and os.access(text, os.X_OK)):
        raise argparse.ArgumentTypeError(f"{text} is not an executable file")
    return absolute(text)


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--tables",
        nargs="+",
        choices=["batch", "live", "rows"],
        default=["batch"],
        help="time batch runs (the default); time a live load and edits; check rows against the stock operators",
    )
    add_data_options(parser)

    add = parser.add_argument_group("engines").add_argument
    peers = [name.lower() for name in PEERS]
    add("--peers", nargs="*", choices=peers, default=peers, help="all by default, and none if no name follows")
    add("--stock", action="store_true", help="also time tidelog with --operators stock")
    add("--baseline", type=binary, metavar="BINARY", help="also time another build of tidelog")
    add("--tidelog", type=binary, metavar="BINARY", help="use this build of tidelog instead of making one")
    add("--work", type=absolute, default=TARGET / "compare", metavar="DIR", help="for data and peers (target/compare)")
    add("--no-build", action="store_true", help="take the peers as they are in that folder")

    add = parser.add_argument_group("runs").add_argument
    add("--workers", type=positive(int), default=2, metavar="N", help="threads of every engine (2)")
    add("--runs", type=positive(int), default=3, metavar="N", help="runs, of which the median counts (3)")
    add("--slow", type=positive(float), default=5, metavar="SECONDS", help="a longer run is not repeated (5)")
    add("--max-seconds", type=positive(float), default=40, metavar="N", help="stop a process after this long (40)")
    add("--max-gigabytes", type=positive(float), default=8, metavar="N", help="or at this much memory (8)")
    add("--edits", type=positive(int), default=200, metavar="N", help="edits of a live run (200)")
    return parser.parse_args()


def write_cases(options: argparse.Namespace) -> list[Case]:
    workloads = available(options)
    if not workloads:
        sys.exit("No workload is left to run.")
    folder = options.work / f"scale-{options.scale:g}-seed-{options.seed}"
    flags = [f"--scale={options.scale}", f"--seed={options.seed}", "--only", *(it.name for it in workloads)]
    if options.real_data:
        flags.append(f"--real-data={options.real_data}")
    # In a process of its own, since the peak memory of this one would count towards that of each child.
    subprocess.run([sys.executable, BENCHES / "generate", folder, *flags], check=True)
    return [Case(it, folder / it.name, it.known_sizes(options.scale, options.seed)) for it in workloads]


def build(peer: Engine, cases: Sequence[Case], tables: Sequence[str], edits: Path) -> None:
    """Builds no more than the tables need, since each program of FlowLog takes up to a minute."""
    modes = []
    if "batch" in tables or ("rows" in tables and isinstance(peer, DuckDB)):
        modes += [peer.batch(case.workload) for case in cases]
    if "live" in tables:
        modes += [peer.live(case.workload, edits) for case in cases]
    if commands := [command for it in modes for command in it.values()]:
        peer.build(commands)


def compare(options: argparse.Namespace, edits_file: Path) -> bool:
    cases, caps = write_cases(options), Caps(options.max_seconds, options.max_gigabytes)
    if not options.tidelog:
        cargo_build(BENCHES.parent, TARGET, "--package", "tidelog")
    tidelog = options.tidelog or TARGET / "release" / "tidelog"
    ours = Tidelog("tidelog", tidelog, options.workers, caps)
    stock = Tidelog("stock", tidelog, options.workers, caps, ("--operators", "stock"))
    peers = [
        peer(name, options.work / name.lower(), options.workers, caps)
        for name, peer in PEERS.items()
        if name.lower() in options.peers
    ]
    if not options.no_build:
        for peer in peers:
            build(peer, cases, options.tables, edits_file)
    engines = [ours, *peers]
    if options.stock:
        engines.append(stock)
    if options.baseline:
        engines.append(Tidelog("baseline", options.baseline, options.workers, caps))

    print(
        f"Scale {options.scale:g}, seed {options.seed}, workers {options.workers}, edits {options.edits}, "
        f"runs {options.runs} (one if over {options.slow:g} s), caps {caps.seconds:g} s and {caps.gigabytes:g} GB."
    )
    repeats, right = Repeats(options.runs, options.slow), True
    if "batch" in options.tables:
        right &= batch_table(cases, engines, repeats)
    if "live" in options.tables:
        right &= live_table(cases, engines, repeats, options.edits, edits_file)
    if "rows" in options.tables:
        duckdb = next((peer for peer in peers if isinstance(peer, DuckDB)), None)
        right &= rows_table(cases, ours, stock, duckdb, options.edits, edits_file)
    return right


def main() -> int:
    options = parse_options()
    try:
        with tempfile.TemporaryDirectory() as scratch:
            return 0 if compare(options, Path(scratch) / "edits.txt") else 1
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        return 130
