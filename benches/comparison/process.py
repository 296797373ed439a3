"""Runs one process under caps on time and memory, and measures it."""

import os
import select
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO

Command = Sequence[str | int | Path]

SECONDS_BETWEEN_LOOKS = 0.05


@dataclass(frozen=True)
class Caps:
    seconds: float
    gigabytes: float


@dataclass(frozen=True)
class Finished:
    seconds: float
    megabytes: float
    output: str


@dataclass(frozen=True)
class Stopped:
    """A run that hit a cap after `seconds`, or that failed."""

    reason: str
    seconds: float
    failed: bool = False


def resident_gigabytes(pid: int) -> float:
    """Known only on Linux, so elsewhere there is no cap on memory."""
    if sys.platform != "linux":
        return 0
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e9


def read_within(caps: Caps, pid: int, pipe: IO[bytes], started: float) -> str | Stopped:
    """All that the process prints, unless it passes a cap first."""
    output = b""
    while True:
        if select.select([pipe], [], [], SECONDS_BETWEEN_LOOKS)[0]:
            if not (more := os.read(pipe.fileno(), 1 << 16)):
                return output.decode()
            output += more
        if (seconds := time.perf_counter() - started) > caps.seconds:
            return Stopped(f"over {caps.seconds:g} s", seconds)
        if resident_gigabytes(pid) > caps.gigabytes:
            return Stopped(f"over {caps.gigabytes:g} GB", seconds)


def run(command: Command, folder: Path, caps: Caps) -> Finished | Stopped:
    words = [str(word) for word in command]
    with tempfile.TemporaryFile("w+") as errors:
        started = time.perf_counter()
        with subprocess.Popen(words, cwd=folder, stdout=subprocess.PIPE, stderr=errors) as child:
            assert child.stdout
            output = None
            try:
                output = read_within(caps, child.pid, child.stdout, started)
            finally:
                # Not `child.kill` and `child.wait`, which would throw the peak memory away.
                if not isinstance(output, str):
                    os.kill(child.pid, signal.SIGKILL)
                _, status, usage = os.wait4(child.pid, 0)
                child.returncode = os.waitstatus_to_exitcode(status)
        seconds = time.perf_counter() - started
        if isinstance(output, Stopped):
            return output
        if child.returncode:
            errors.seek(0)
            print(f"In {folder}, `{' '.join(words)}` ended with {child.returncode}:\n{errors.read()}", file=sys.stderr)
            return Stopped("**failed**", seconds, failed=True)
    return Finished(seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6, output)
