"""Models given in memory, which reach the same readers as models in files."""

import json
import math
import numbers
import os
import re
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from ._flags import File, existing
from ._messages import NoAnswerError

_NAME = "the model"


@contextmanager
def document_file(model: File | Mapping[str, Any]) -> Iterator[str]:
    """The file `model`, or a JSON file that holds it."""
    if isinstance(model, Mapping):
        # A line of JSON that the user never saw would not help in a message.
        with _temporary(json.dumps(_for_json(model), ensure_ascii=False), "model.json", r"(, line \d+)?") as file:
            yield file
    else:
        yield existing(model)


@contextmanager
def chain_file(model: File) -> Iterator[str]:
    """The file `model`, or a file that holds it if it is text in the PRISM language."""
    if isinstance(model, str) and ("\n" in model or "endmodule" in model.split()):
        with _temporary(model, "model.sm", "") as file:
            yield file
    else:
        yield existing(model)


@contextmanager
def _temporary(text: str, name: str, unwanted_place: str) -> Iterator[str]:
    with tempfile.TemporaryDirectory(prefix="erlangen", ignore_cleanup_errors=True) as folder:
        file = os.path.join(folder, name)
        with open(file, "w", encoding="utf-8") as out:
            out.write(text)
        try:
            yield file
        except (ValueError, NoAnswerError) as error:
            raise type(error)(re.sub(re.escape(file) + unwanted_place, _NAME, str(error))) from None


def _for_json(value: Any) -> Any:
    if hasattr(value, "toarray"):
        value = value.toarray()
    if isinstance(value, (np.ndarray, np.generic)):
        if value.dtype.kind in "biuf" and np.isfinite(value).all():
            return value.tolist()
        value = value.tolist()
    if value is None or isinstance(value, (str, int)):
        return value
    if isinstance(value, numbers.Real):
        return float(value) if math.isfinite(value) else str(value)
    if isinstance(value, Mapping):
        return {str(key): _for_json(item) for key, item in value.items()}
    if isinstance(value, Sequence):
        return [_for_json(item) for item in value]
    raise TypeError(f"{_NAME} holds {value!r}; it can hold numbers, text, arrays, lists and dicts")
