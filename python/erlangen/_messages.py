"""Exceptions and warnings, worded for Python."""

import inspect
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from . import _native

_FLAG = re.compile(r"(?<![\w/-])--([a-z]+(?:-[a-z]+)*)(?: <[^>]*>)?")
_CHOICE = re.compile(r"--(method|scheduler|formula|function|matrix) (?!is\b|and\b|or\b)([a-z][a-z-]*)")
_CONSTANTS = re.compile(r"--const ((?:\w+=VALUE,?)+)")


class NoAnswerError(RuntimeError):
    """The problem is valid, but has no answer to the tolerance or within the limits."""


class ErlangenWarning(UserWarning):
    """The result holds, with a reservation. Its `warnings` field has the same text."""


def reworded(text: str) -> str:
    """`text`, with keyword arguments in place of flags."""
    text = _CONSTANTS.sub(lambda names: f"const=dict({names[1].replace('VALUE', '...').replace(',', ', ')})", text)
    text = _CHOICE.sub(r'\1="\2"', text)
    return _FLAG.sub(lambda flag: flag[1].replace("-", "_"), text)


@contextmanager
def ordinary_exceptions() -> Iterator[None]:
    """Turns a refusal from Rust into a ValueError or a NoAnswerError."""
    try:
        yield
    except _native.Refusal as refusal:
        is_bad_input, message, hints = refusal.args
        text = reworded("\n  try: ".join([message, *hints]))
        raise (ValueError if is_bad_input else NoAnswerError)(text) from None


def warn(message: str) -> None:
    """Warns at the line that called into this package."""
    level, frame = 1, inspect.currentframe()
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    warnings.warn(message, ErlangenWarning, stacklevel=level)
