"""Keyword arguments as the command line's flags, whose parsers check them and supply the defaults."""

import numbers
import operator
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._messages import ordinary_exceptions
from ._record import Floats, Result

File = str | os.PathLike[str]
Numbers = float | Iterable[float] | NDArray[Any]
Constants = Mapping[str, float | bool | str]
SomeResult = TypeVar("SomeResult", bound=Result)

_MOST_THREADS = 1024
_SWITCHES = {"by_state", "certify", "duplex"}
_REPEATED = {"export", "properties", "property", "regime_rates"}
_INPUT_FILES = {"demands", "properties"}


def run(kind: type[SomeResult], command: str, keywords: Mapping[str, Any], operands: Sequence[str] = ()) -> SomeResult:
    """Runs `command` in this process. A keyword that is None is left out."""
    keywords = dict(keywords)
    threads = thread_count(keywords.pop("threads", None))
    with ordinary_exceptions():
        return kind(_native.run([*command.split(), *arguments(keywords, operands)], threads))


def arguments(keywords: Mapping[str, Any], operands: Sequence[str] = ()) -> list[str]:
    flags = [flag for name, value in keywords.items() if value is not None for flag in _flags(name, value)]
    return [*flags, "--", *operands] if operands else flags


def thread_count(threads: int | None) -> int:
    """0 stands for one for each core."""
    if threads is not None and not 1 <= operator.index(threads) <= _MOST_THREADS:
        raise ValueError(f"threads is {threads}; it must be between 1 and {_MOST_THREADS}")
    return threads or 0


def existing(file: File) -> str:
    """The name of an input file. A missing one raises the same OSError as `open`."""
    name = os.fsdecode(file)
    os.stat(name)
    return name


def real_array(name: str, values: Any) -> Floats:
    """`values` as doubles. NumPy alone would drop imaginary parts, read text and turn None into NaN."""
    array = np.asarray(values)
    if array.dtype.kind not in "biuf" and not all(isinstance(item, numbers.Real) for item in array.flat):
        raise TypeError(f"{name} must hold real numbers, and not {array.dtype if array.ndim else repr(values)}")
    return array.astype(np.float64, copy=False)


def number_list(name: str, values: Numbers) -> list[float]:
    return [float(item) for item in real_array(name, _items(values)).flat]


def _flags(name: str, value: Any) -> list[str]:
    flag = "--" + name.replace("_", "-")
    if name in _SWITCHES:
        return [flag] if value else []
    if name == "const":
        if not isinstance(value, Mapping):
            raise TypeError(f"const must be a dict of names and values, and not {value!r}")
        return [f"{flag}={key}={_constant(item)}" for key, item in value.items()]
    groups = _items(value) if name in _REPEATED else [value]
    if name in _INPUT_FILES:
        return [f"{flag}={existing(file)}" for file in groups]
    lists = [[_word(name, item) for item in _items(group)] for group in groups]
    return [f"{flag}={','.join(words)}" for words in lists if words]


def _items(value: Any) -> list[Any]:
    if isinstance(value, np.ndarray):
        return list(np.atleast_1d(value).tolist())
    return list(value) if isinstance(value, Iterable) and not isinstance(value, (str, bytes, Mapping)) else [value]


def _constant(value: Any) -> str:
    return str(value).lower() if isinstance(value, (bool, np.bool_)) else _word("const", value)


def _word(name: str, value: Any) -> str:
    if isinstance(value, (str, os.PathLike)):
        return os.fsdecode(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} cannot be {value!r}, which is of type {type(value).__name__}")
    # A count may come as 8.0, say from numpy.linspace.
    if isinstance(value, numbers.Integral):
        return str(int(value))
    return repr(float(value)).removesuffix(".0")
