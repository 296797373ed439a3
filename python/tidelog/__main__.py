"""The `tidelog` command."""

import os
import shutil
import signal
import sys
import sysconfig

from ._native import run_command


def main() -> int:
    # The command has its own ways with Ctrl-C, and Python's handler would hide it.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return run_command(sys.argv)


if __name__ == "__main__":
    folders = os.pathsep.join([sysconfig.get_path("scripts"), *os.get_exec_path()])
    sys.argv[0] = shutil.which("tidelog", path=folders) or "tidelog"
    sys.exit(main())
