"""Running a whole process for its time and memory, and printing the comparison."""

import json
import os
import subprocess
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ERLANGEN = Path(__file__).resolve().parents[2] / "target/release/erlangen"


@dataclass
class Run:
    seconds: float
    megabytes: float
    output: Any


def measure(command: Sequence[object]) -> Run:
    """Runs a command that ends its output with a JSON object."""
    started = time.perf_counter()
    with subprocess.Popen([str(word) for word in command], stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout is not None
        text = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - started
    if status != 0:
        raise RuntimeError(f"{command} ended with status {os.waitstatus_to_exitcode(status)}")
    return Run(seconds, usage.ru_maxrss * 1024 / 1e6, json.loads(text[text.rfind("\n{") + 1 :]))


def erlangen(*arguments: object) -> Run:
    return measure([ERLANGEN, "--json", *arguments])


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """Prints Markdown, so that the table can go into the manual as it is."""
    for row in [header, ["---"] * len(header), *rows]:
        print("| " + " | ".join(map(str, row)) + " |")
