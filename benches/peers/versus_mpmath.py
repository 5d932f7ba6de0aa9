"""Smooth Laplace transforms, inverted by Erlangen and by mpmath's fastest method that is as accurate."""

import argparse
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import mpmath as mp
from measure import erlangen, print_table

# Errors count relative to the largest value of a case.
ACCURACY = 1e-9
METHODS = ("cohen", "talbot", "stehfest", "dehoog")
# mpmath works with as few of these decimal digits as reach the accuracy.
DIGITS = range(8, 16)
MPMATH_POINTS = 25
REPEATS = 3


@dataclass
class Case:
    name: str
    expression: str
    transform: Callable[[Any], Any]
    inverse: Callable[[float], Any]
    first: float
    last: float

    def times(self, count: int) -> list[float]:
        return [float(f"{self.first * (self.last / self.first) ** (i / (count - 1)):.6g}") for i in range(count)]

    def exact(self, times: Sequence[float]) -> list[float]:
        with mp.workdps(25):
            return [float(self.inverse(mp.mpf(t))) for t in times]


CASES = [
    Case("exponential", "1/(s+1)", lambda s: 1 / (s + 1), lambda t: mp.exp(-t), 0.125, 30),
    Case("inverse root", "1/sqrt(s)", lambda s: 1 / mp.sqrt(s), lambda t: 1 / mp.sqrt(mp.pi * t), 2**-7, 1000),
    Case("logarithm", "-(euler+ln(s))/s", lambda s: -(mp.euler + mp.ln(s)) / s, mp.ln, 2**-7, 1000),
    Case(
        "M/M/1 busy period",
        "2/(s+1.75+sqrt(s+1.75-sqrt(3))*sqrt(s+1.75+sqrt(3)))",
        lambda s: 2 / (s + 1.75 + mp.sqrt(s + (1.75 - 3**0.5)) * mp.sqrt(s + (1.75 + 3**0.5))),
        lambda t: mp.exp(-1.75 * t) * mp.besseli(1, mp.sqrt(3) * t) / (t * mp.sqrt(0.75)),
        0.125,
        1000,
    ),
    Case(
        "Lévy density",
        "exp(-sqrt(s))",
        lambda s: mp.exp(-mp.sqrt(s)),
        lambda t: mp.exp(-1 / (4 * t)) / (2 * mp.sqrt(mp.pi) * t**1.5),
        2**-5,
        1e6,
    ),
]


def error(found: Sequence[float], exact: Sequence[float]) -> float:
    return max(abs(value - truth) for value, truth in zip(found, exact, strict=True)) / max(map(abs, exact))


def run_erlangen(case: Case, points: int) -> tuple[float, float]:
    """Seconds for each point, counting the whole process on one thread, and the error."""
    times = case.times(points)
    exact = case.exact(times)
    flags = ["--threads", 1, "--absolute-tolerance", ACCURACY * max(map(abs, exact))]
    flags += ["--at", ",".join(map(str, times))]
    runs = [erlangen("invert", *flags, "--", case.expression) for _ in range(REPEATS)]
    found = [point["value"] for point in runs[0].output["points"]]
    return min(run.seconds for run in runs) / points, error(found, exact)


def run_mpmath(case: Case, method: str) -> tuple[float, float, str] | None:
    """The same for one of mpmath's methods, unless it misses the accuracy."""
    times = case.times(MPMATH_POINTS)
    exact = case.exact(times)

    def run(digits: int) -> tuple[float, float, str]:
        with mp.workdps(digits):
            started = time.perf_counter()
            found = [float(mp.invertlaplace(case.transform, t, method=method)) for t in times]
            return (time.perf_counter() - started) / len(times), error(found, exact), f"{method}, {digits} digits"

    digits = next((digits for digits in DIGITS if run(digits)[1] <= ACCURACY), None)
    return None if digits is None else min(run(digits) for _ in range(REPEATS))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=10_000, help="times that Erlangen inverts in one process")
    points = parser.parse_args().points
    rows = []
    for case in CASES:
        ours, our_error = run_erlangen(case, points)
        if our_error > ACCURACY:
            raise RuntimeError(f"{case.name}: Erlangen's error is {our_error:.1e}")
        theirs, their_error, method = min(filter(None, (run_mpmath(case, method) for method in METHODS)))
        figures = [f"{ours * 1e6:.1f}", f"{our_error:.0e}", method, f"{theirs * 1e6:.0f}", f"{their_error:.0e}"]
        rows.append([case.name, *figures, f"{theirs / ours:.0f}"])
    header = ["Function", "Erlangen (µs a point)", "Error", "mpmath's fastest", "mpmath (µs a point)", "Error", "Ratio"]
    print_table(header, rows)


if __name__ == "__main__":
    main()
