"""The list of workloads. The program of each is in `benches/workloads`."""

import gzip
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from random import Random

from . import generators
from .generators import Tables

BENCHES = Path(__file__).resolve().parent.parent

# The number of rows of each relation.
Sizes = Mapping[str, int]


@dataclass(frozen=True)
class RealData:
    """Other people's data, which has one size and is not in the repository. The first table is the edited one."""

    tables: tuple[str, ...]
    column_type: type[int] | type[str] = str

    def files(self, workload: str, folder: Path) -> list[Path]:
        return [folder / f"{workload}-{table}.csv.gz" for table in self.tables]

    def read(self, workload: str, folder: Path) -> Tables:
        tables = {}
        for table, file in zip(self.tables, self.files(workload, folder), strict=True):
            lines = gzip.decompress(file.read_bytes()).decode().splitlines()
            tables[table] = [tuple(self.column_type(field) for field in line.split(",")) for line in lines]
        return tables


@dataclass(frozen=True)
class Workload:
    name: str
    data: Callable[[Random, float], Tables] | RealData
    # The sizes of the outputs at scale 1 and seed 1, from another engine, a published result or a separate search.
    sizes: Sizes

    @property
    def program(self) -> Path:
        return BENCHES / "workloads" / f"{self.name}.scl"

    def known_sizes(self, scale: float, seed: int) -> Sizes | None:
        return self.sizes if isinstance(self.data, RealData) or (scale, seed) == (1, 1) else None


WORKLOADS = {
    workload.name: workload
    for workload in (
        Workload("tc", generators.tc, {"path": 6160324}),
        Workload("sg", generators.sg, {"same": 5574411}),
        Workload("reach", generators.reach, {"reached": 993141}),
        Workload("andersen", generators.andersen, {"points_to": 1994645}),
        Workload("groupby", generators.groupby, {"sales": 110000, "revenue": 100000, "largest": 100000}),
        Workload("debian", RealData(("depends", "package")), {"needs": 3414444, "footprint": 54500, "leaf": 33248}),
        Workload("triangles", generators.triangles, {"triangle": 599997}),
        Workload(
            "galen",
            RealData(("told", "named", "premise", "both", "some", "role")),
            {"classified": 455126, "is_a": 1091144, "link": 309713},
        ),
        Workload("editor", RealData(("erased", "typed"), int), {"visible_next": 104851}),
        # A row for each place, and one more for the way back to the start.
        Workload("roads", generators.roads, {"distance": 250001, "total": 1}),
        Workload("islands", generators.islands, {"island": 247965, "name": 370}),
        Workload("trail", generators.trail, {"island": 1000000, "name": 1}),
        Workload("depots", generators.depots, {"distance": 4000000}),
        Workload("intervals", generators.intervals, {"during": 599585}),
        Workload("triples", generators.triples, {"local_grandmentor": 100181, "peer": 534450}),
        Workload("orders", generators.orders, {"served_locally": 333587}),
        Workload("access", generators.access, {"exposed": 620020}),
        Workload("parts", generators.parts, {"affected": 8741, "stopped": 2073}),
        Workload("taint", generators.taint, {"leak": 5}),
        Workload("rdfs", generators.rdfs, {"mutual": 1453, "triple": 2302903}),
        Workload("fraud", generators.fraud, {"ring": 506, "shared_device": 21045, "suspect": 211}),
    )
}
