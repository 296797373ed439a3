"""How to build and start each engine, and how to read what it prints."""

import json
import math
import subprocess
import sys
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from .process import Caps, Command, Finished
from .workloads import BENCHES, Sizes, Workload


@dataclass(frozen=True)
class Figures:
    """What a run measured. In live mode `seconds` is the load, and the edits are timed too."""

    sizes: Sizes
    seconds: float
    megabytes: float
    median_edit: float = math.nan
    p99_edit: float = math.nan


def parse_sizes(lines: Sequence[str]) -> Sizes:
    return {relation: int(size) for relation, size in (line.split("\t") for line in lines)}


def cargo_build(package: Path, target: Path, *flags: str) -> None:
    command = ["cargo", "build", "--release", "--locked", "--target-dir", str(target), *flags]
    subprocess.run(command, cwd=package, check=True)


@dataclass(frozen=True)
class Engine(ABC):
    """Its commands run in a workload's folder. It has one for each of its modes, and none if it lacks the program."""

    name: str
    # The binary of tidelog, or the folder in which a peer is built.
    place: Path
    workers: int
    caps: Caps

    @abstractmethod
    def build(self, commands: Sequence[Command]) -> None:
        """Makes what these commands of the engine need."""

    @abstractmethod
    def batch(self, workload: Workload) -> dict[str, Command]: ...

    def live(self, workload: Workload, edits: Path) -> dict[str, Command]:
        return {}

    def batch_figures(self, run: Finished) -> Figures:
        return Figures(parse_sizes(run.output.splitlines()), run.seconds, run.megabytes)

    def live_figures(self, run: Finished) -> Figures:
        raise NotImplementedError(f"{self.name} has no live mode")


@dataclass(frozen=True)
class Tidelog(Engine):
    flags: tuple[str, ...] = ()

    def build(self, commands: Sequence[Command]) -> None:
        """The binary is given."""

    def command(self, verb: str, *flags: str | int | Path) -> Command:
        # Its own limit on memory is out of the way, so that every engine is stopped alike.
        limit = f"{2000 * self.caps.gigabytes:.0f}MB"
        return [self.place, verb, "program.scl", "-w", self.workers, "--max-memory", limit, *self.flags, *flags]

    def batch(self, workload: Workload) -> dict[str, Command]:
        return {"": self.command("run", "--format", "sizes")}

    def live(self, workload: Workload, edits: Path) -> dict[str, Command]:
        return {"": self.command("bench", "--runs", 0, "--edits", edits, "--format", "json")}

    def live_figures(self, run: Finished) -> Figures:
        live = json.loads(run.output)["live"]
        edits = live["median_edit_seconds"], live["p99_edit_seconds"]
        return Figures(live["sizes"], live["load_seconds"], run.megabytes, *edits)


class FlowLog(Engine):
    def build(self, commands: Sequence[Command]) -> None:
        cargo_build(BENCHES / "flowlog", self.place, *(f"--bin={Path(str(it[0])).name}" for it in commands))

    def program(self, name: str, *arguments: Path) -> dict[str, Command]:
        if not (BENCHES / "flowlog" / "programs" / f"{name}.dl").exists():
            return {}
        return {"": [self.place / "release" / name, self.workers, *arguments]}

    def batch(self, workload: Workload) -> dict[str, Command]:
        return self.program(workload.name)

    def live(self, workload: Workload, edits: Path) -> dict[str, Command]:
        return self.program(f"{workload.name}_live", edits)

    def live_figures(self, run: Finished) -> Figures:
        *timings, size = run.output.splitlines()
        load, *edits = (float(line.split("\t")[1]) for line in timings)
        median, p99 = (sorted(edits)[math.ceil(len(edits) * share) - 1] for share in (0.5, 0.99))
        return Figures(parse_sizes([size]), load, run.megabytes, median, p99)


class Ascent(Engine):
    PROGRAMS: ClassVar = ("tc", "sg", "reach", "andersen")

    def build(self, commands: Sequence[Command]) -> None:
        cargo_build(BENCHES / "ascent", self.place)

    def batch(self, workload: Workload) -> dict[str, Command]:
        if workload.name not in self.PROGRAMS:
            return {}
        command = ["env", f"RAYON_NUM_THREADS={self.workers}", str(self.place / "release" / "ascent-peer")]
        return {mode: [*command, workload.name, mode] for mode in ("serial", "parallel")}


class Textbook(Engine):
    PROGRAMS: ClassVar = ("roads", "islands", "trail", "depots")

    def build(self, commands: Sequence[Command]) -> None:
        cargo_build(BENCHES / "textbook", self.place)

    def batch(self, workload: Workload) -> dict[str, Command]:
        command: Command = [self.place / "release" / "textbook-peer", workload.name]
        return {"": command} if workload.name in self.PROGRAMS else {}


class DuckDB(Engine):
    @property
    def python(self) -> Path:
        return self.place / "bin" / "python"

    def build(self, commands: Sequence[Command]) -> None:
        if not self.python.exists():
            subprocess.run([sys.executable, "-m", "venv", self.place], check=True)
        install = ["install", "--quiet", "--disable-pip-version-check", "--requirement", "requirements.txt"]
        subprocess.run([self.python, "-m", "pip", *install], cwd=BENCHES / "sql", check=True)

    def batch(self, workload: Workload) -> dict[str, Command]:
        script = BENCHES / "sql" / f"{workload.name}.sql"
        if not script.exists():
            return {}
        # DuckDB's limit covers only its buffers, and it spills to disk on reaching it.
        settings = [f"--threads={self.workers}", f"--memory={500 * self.caps.gigabytes:.0f}MB"]
        return {"": [self.python, BENCHES / "sql" / "peer.py", script, *workload.sizes, *settings]}

    def batch_figures(self, run: Finished) -> Figures:
        report = json.loads(run.output)
        return Figures(report["sizes"], report["seconds"], run.megabytes)
