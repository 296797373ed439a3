"""The table that checks rows, not just their number: against the stock operators by checksum, and against DuckDB."""

import json
import tempfile
from collections.abc import Sequence
from pathlib import Path

from . import report
from .engines import DuckDB, Engine, Tidelog
from .process import Command, Stopped, run
from .timings import Case

SAME, DIFFERENT = "same", "**different**"
LIVE_STAGES = ("loaded", "half_way", "edited")


class Checker:
    """Runs the commands for one workload, and remembers whether one failed."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.failed = False

    def output(self, engine: Engine, command: Command) -> str | Stopped:
        outcome = run(command, self.case.folder, engine.caps)
        if isinstance(outcome, Stopped):
            self.failed |= outcome.failed
            return Stopped(f"{engine.name} {outcome.reason}", outcome.seconds)
        return outcome.output

    def batch_checksum(self, engine: Tidelog) -> str | Stopped:
        output = self.output(engine, engine.command("bench", "--runs", 1, "--checksum", "--format", "json"))
        return output if isinstance(output, Stopped) else str(json.loads(output)["batch"]["checksum"])

    def live_checksums(self, engine: Tidelog, edits: Path) -> Sequence[str | Stopped]:
        output = self.output(engine, [*engine.live(self.case.workload, edits)[""], "--checksum"])
        if isinstance(output, Stopped):
            return [output] * len(LIVE_STAGES)
        return [json.loads(output)["live"]["checksums"][stage] for stage in LIVE_STAGES]

    def beside_stock(self, ours: Tidelog, stock: Tidelog, edits: Path) -> list[str]:
        """A cell for the batch run and for each live stage, and one that tells whether the edits changed a row."""
        batch, live = self.batch_checksum(ours), self.live_checksums(ours, edits)
        stock_batch = self.batch_checksum(stock)
        cells = [compare(batch, stock_batch)]
        if isinstance(stock_batch, Stopped):
            # A live load does all the work of a batch run.
            cells += ["stock not run"] * len(LIVE_STAGES)
        else:
            cells += map(compare, live, self.live_checksums(stock, edits))
        if compare(batch, live[0]) == DIFFERENT:
            cells[1] = DIFFERENT
        return [*cells, "" if isinstance(live[0], Stopped) else "yes" if len(set(live)) > 1 else "no"]

    def beside_duckdb(self, ours: Tidelog, duckdb: DuckDB) -> str:
        if not (commands := duckdb.batch(self.case.workload)):
            return ""
        with tempfile.TemporaryDirectory() as folder:
            output = self.output(ours, ours.command("run", "--format", "csv", "--output-dir", folder))
            if not isinstance(output, Stopped):
                output = self.output(duckdb, [*commands[""], "--compare", folder])
        if isinstance(output, Stopped):
            return output.reason
        return SAME if json.loads(output)["same_rows"] else DIFFERENT


def compare(ours: str | Stopped, theirs: str | Stopped) -> str:
    for checksum in (ours, theirs):
        if isinstance(checksum, Stopped):
            return checksum.reason
    return SAME if ours == theirs else DIFFERENT


def lasting_edits(case: Case, count: int) -> str:
    """Retractions, half of which are then undone, so that no checksum after the load is of the first facts."""
    facts = [line[1:] for line in (case.folder / "edits.txt").read_text().splitlines() if line.startswith("-")]
    retracted = facts[: count - count // 3]
    return "".join([*(f"-{fact}\n" for fact in retracted), *(f"+{fact}\n" for fact in retracted[: count // 3])])


def rows_table(
    cases: Sequence[Case], ours: Tidelog, stock: Tidelog, duckdb: DuckDB | None, edits: int, file: Path
) -> bool:
    """Prints whether the rows are the same, and tells whether no run differed or failed. The edits go to `file`."""
    stages = "Batch", "Live load", "After retractions", "After all edits"
    report.heading("Rows", *stages, "Edits changed rows", *(["Batch, beside DuckDB"] if duckdb else []))
    all_right = True
    for case in cases:
        file.write_text(lasting_edits(case, edits))
        checker = Checker(case)
        cells = checker.beside_stock(ours, stock, file)
        if duckdb:
            cells.append(checker.beside_duckdb(ours, duckdb))
        all_right &= not checker.failed and DIFFERENT not in cells
        report.row(case.workload.name, *cells)
    return all_right
