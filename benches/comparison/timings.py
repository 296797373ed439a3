"""The tables of time and memory, in batch and live mode."""

import statistics
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from . import report
from .engines import Engine, Figures
from .process import Command, Finished, Stopped, run
from .workloads import Sizes, Workload


@dataclass(frozen=True)
class Case:
    """A workload whose data has been written."""

    workload: Workload
    folder: Path
    known_sizes: Sizes | None


@dataclass(frozen=True)
class Repeats:
    runs: int
    # A run that takes longer than this is not repeated.
    slow_seconds: float


@dataclass
class Trial:
    """The runs of one engine, in one of its modes, on one workload."""

    engine: Engine
    mode: str
    command: Command
    read: Callable[[Finished], Figures]
    runs: list[Figures] = field(default_factory=list)
    stopped: Stopped | None = None
    slow: bool = False

    def run_again(self, folder: Path, repeats: Repeats) -> None:
        if self.stopped or self.slow:
            return
        outcome = run(self.command, folder, self.engine.caps)
        if isinstance(outcome, Stopped):
            self.stopped = outcome
        else:
            self.runs.append(self.read(outcome))
            self.slow = outcome.seconds > repeats.slow_seconds

    @property
    def outcome(self) -> Figures | Stopped:
        """The median of each figure."""
        if self.stopped:
            return self.stopped
        figures = ((it.seconds, it.megabytes, it.median_edit, it.p99_edit) for it in self.runs)
        return Figures(self.runs[0].sizes, *map(statistics.median, zip(*figures, strict=True)))


def take_turns(trials: Sequence[Trial], case: Case, repeats: Repeats) -> None:
    """Engines alternate, so that a machine's drift meets them all alike."""
    for _ in range(repeats.runs):
        for trial in trials:
            trial.run_again(case.folder, repeats)


def check_answers(trials: Sequence[Trial], case: Case, known: Sizes | None) -> tuple[str, bool]:
    """What to say of the sizes that the runs gave, and whether no run was wrong or failed."""
    answers = [("known", known)] if known else []
    answers += [(trial.engine.name, figures.sizes) for trial in trials for figures in trial.runs]
    # A peer may leave out a relation, so each answer is held against the first, which has all that the program asks.
    for source, sizes in answers[1:]:
        first_source, first = answers[0]
        shared = sizes.keys() & first.keys()
        if not shared or any(sizes[relation] != first[relation] for relation in shared):
            print(f"{case.workload.name}: {first_source} {first}, but {source} {sizes}", file=sys.stderr)
            return "**differ**", False
    checked = bool(trials[0].runs) and len({source for source, _ in answers}) > 1
    return "agree" if checked else "unchecked", not any(it.stopped and it.stopped.failed for it in trials)


def fastest(trials: Sequence[Trial], engine: Engine) -> Trial | None:
    own = (trial for trial in trials if trial.engine is engine)
    return min(own, key=lambda trial: (trial.stopped is not None, trial.outcome.seconds), default=None)


def cost(trial: Trial | None) -> str:
    if trial is None:
        return ""
    if isinstance(outcome := trial.outcome, Stopped):
        return outcome.reason
    mode = f" ({trial.mode})" if trial.mode else ""
    return f"{report.seconds(outcome.seconds)}, {report.megabytes(outcome.megabytes)}{mode}"


def ratio_cell(ratios: Sequence[float]) -> str:
    return ", ".join(map(report.rounded, ratios))


def batch_table(cases: Sequence[Case], engines: Sequence[Engine], repeats: Repeats) -> bool:
    """Prints the first engine beside the others, and tells whether all was right."""
    ours, *others = engines
    others = [engine for engine in others if any(engine.batch(case.workload) for case in cases)]
    report.heading("Batch", ours.name, *(cell for it in others for cell in (it.name, "Time, memory")), "Sizes")
    all_ratios: dict[Engine, list[tuple[float, float]]] = {engine: [] for engine in others}
    all_right = True
    for case in cases:
        trials = [
            Trial(engine, mode, command, engine.batch_figures)
            for engine in engines
            for mode, command in engine.batch(case.workload).items()
        ]
        take_turns(trials, case, repeats)
        cells = [cost(trials[0])]
        for engine, ratios in all_ratios.items():
            trial = fastest(trials, engine)
            match trials[0].outcome, trial and trial.outcome:
                case Figures() as a, Figures() as b:
                    ratios.append((a.seconds / b.seconds, a.megabytes / b.megabytes))
                    cells += [cost(trial), ratio_cell(ratios[-1])]
                case _:
                    cells += [cost(trial), ""]
        verdict, right = check_answers(trials, case, case.known_sizes)
        all_right &= right
        report.row(case.workload.name, *cells, verdict)
    means = [[statistics.geometric_mean(it) for it in zip(*ratios, strict=True)] for ratios in all_ratios.values()]
    if any(means):
        report.row("geometric mean", "", *(cell for mean in means for cell in ("", ratio_cell(mean))), "")
    return all_right


def live_cells(outcome: Figures | Stopped, ours: Figures | Stopped | None) -> list[str]:
    if isinstance(outcome, Stopped):
        return [outcome.reason, "", "", "", ""]
    ratios = []
    if isinstance(ours, Figures):
        pairs = ((it.seconds, it.megabytes, it.median_edit) for it in (ours, outcome))
        ratios = [a / b for a, b in zip(*pairs, strict=True)]
    edits = map(report.milliseconds, (outcome.median_edit, outcome.p99_edit))
    return [report.seconds(outcome.seconds), report.megabytes(outcome.megabytes), *edits, ratio_cell(ratios)]


def live_table(cases: Sequence[Case], engines: Sequence[Engine], repeats: Repeats, edits: int, file: Path) -> bool:
    """As `batch_table`, for a live load and the first `edits` of each workload, which are written to `file`."""
    report.heading("Live", "Load", "Peak", "Median edit", "99th percentile", "Load, peak, median", "Sizes")
    all_right = True
    for case in cases:
        lines = (case.folder / "edits.txt").read_text().splitlines(keepends=True)[:edits]
        file.write_text("".join(lines))
        ours, *others = trials = [
            Trial(engine, mode, command, engine.live_figures)
            for engine in engines
            for mode, command in engine.live(case.workload, file).items()
        ]
        take_turns(trials, case, repeats)
        all_put_back = 2 * sum(line.startswith("+") for line in lines) == len(lines)
        verdict, right = check_answers(trials, case, case.known_sizes if all_put_back else None)
        all_right &= right
        report.row(case.workload.name, *live_cells(ours.outcome, None), verdict)
        for trial in others:
            report.row(f"{case.workload.name}, {trial.engine.name}", *live_cells(trial.outcome, ours.outcome), "")
    return all_right
