"""The exceptions and warnings of tidelog. Their texts show the source that they are about."""

import sys
import warnings
from collections.abc import Iterable
from types import FrameType


class Error(Exception):
    """A call has failed, and has changed nothing."""


class InputError(Error, ValueError):
    """A program, fact, query, name or setting is wrong."""


class FileError(Error):
    """A file cannot be read or written, or its contents are damaged."""


class LimitError(Error):
    """Evaluation went past one of the limits in `Settings`."""


class Cancelled(Error):
    """`Session.cancel` has ended the step, or Ctrl-C has and its handler raised nothing."""


class WorkersError(Error):
    """The worker threads could not start, or have ended."""


class UnsupportedError(Error):
    """The engine does not cover what was asked."""


class InternalError(Error):
    """tidelog has a bug. The session that met it cannot be used again."""


class TidelogWarning(UserWarning):
    """Something is allowed, but probably not meant."""


def warn(messages: Iterable[str]) -> None:
    """Issues each as a warning about the line that has called into this package."""
    for message in messages:
        frame: FrameType | None = sys._getframe()
        level = 1
        while frame is not None and frame.f_globals.get("__package__") == __package__:
            frame, level = frame.f_back, level + 1
        warnings.warn(message, TidelogWarning, stacklevel=level)
