import signal
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

COMMAND = Path(sysconfig.get_path("scripts")) / "tidelog"


@pytest.mark.parametrize("command", [[COMMAND], [sys.executable, "-m", "tidelog"]])
def test_it_runs_programs_and_gives_the_exit_status(command, tmp_path):
    def run(*words, typed=""):
        done = subprocess.run(
            [*command, *words], cwd=tmp_path, input=typed, capture_output=True, text=True, check=False
        )
        return done.returncode, done.stdout

    (tmp_path / "a.scl").write_text("rel n = {1, 2}")
    assert run("run", "a.scl") == (0, "n: {(1), (2)}\n")
    assert run("a.scl", typed="+n(3)\nn\n")[1].endswith("n: {(1), (2), (3)}\n")
    assert run("run", "missing.scl") == (1, "")
    assert run("run", "--no-such-option") == (2, "")


def test_a_script_that_souffle_writes_calls_the_command_and_not_python(tmp_path):
    (tmp_path / "a.dl").write_text(".decl a(x: number)\n.output a\na(7).")
    subprocess.run([COMMAND, "souffle", "-o", "compiled", "a.dl"], cwd=tmp_path, check=True)
    subprocess.run(["./compiled"], cwd=tmp_path, check=True)
    assert (tmp_path / "a.csv").read_text() == "7\n"


def test_ctrl_c_ends_it_without_a_traceback():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([COMMAND], text=True, **pipes) as process:
        print("rel n(1)\nn", file=process.stdin, flush=True)
        assert process.stdout.readline()
        process.send_signal(signal.SIGINT)
        assert process.wait() == -signal.SIGINT
        assert "Traceback" not in process.stderr.read()
