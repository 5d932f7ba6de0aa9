"""Fluid queues with dense random generators, solved by Erlangen and by LINE's fastest method for each."""

import argparse
import itertools
import json
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from line_solver.lib.thirdparty.butools.mam import fluid as butools
from line_solver.lib.thirdparty.mapmsg.mrmfq_solver import mrmfq_solver
from measure import erlangen, print_table
from threadpoolctl import threadpool_limits

SIZES = ["10x200", "10x2000", "100x20", "400x5", "400x1", "1000x1"]
# LINE's matrix of all boundary conditions is dense, and past this many unknowns it takes gigabytes.
LINE_MOST_UNKNOWNS = 10_000
REPEATS = 3

Array = Any


def random_queue(states: int, regimes: int) -> tuple[Array, Array]:
    """Generators and drifts by regime. Every other state rises, and the load is about 0.8."""
    random = np.random.default_rng(1)
    generators = random.uniform(0, 1, (regimes, states, states))
    for generator in generators:
        np.fill_diagonal(generator, 0)
        np.fill_diagonal(generator, -generator.sum(axis=1))
    drifts = random.uniform(0.5, 1.5, (regimes, states)) * np.resize([-1, 0.8], states)
    return generators, drifts


def line_one_regime(generators: Array, drifts: Array, method: str) -> float:
    """The mass at 0 of an infinite buffer. The solver takes no method, so its default is replaced."""
    fundamental = butools.FluidFundamentalMatrices
    butools.FluidFundamentalMatrices = partial(fundamental, method=method)
    try:
        return float(butools.GeneralFluidSolve(np.asmatrix(generators[0]), np.asmatrix(np.diag(drifts[0])))[0].sum())
    finally:
        butools.FluidFundamentalMatrices = fundamental


def line_many_regimes(generators: Array, drifts: Array) -> float:
    """The mass at 0 of a finite buffer with regimes of width 1."""
    on_thresholds = np.concatenate([generators, generators[-1:]])
    threshold_drifts = np.vstack([np.maximum(drifts[:1], 0), drifts[1:], np.minimum(drifts[-1:], 0)])
    by_last_axis = [np.moveaxis(stack, 0, -1) for stack in (generators, on_thresholds)]
    return float(mrmfq_solver(*by_last_axis, drifts, threshold_drifts, np.arange(1.0, len(drifts) + 1))[1][0].sum())


def fastest(solvers: list[Callable[[], float]]) -> tuple[float, float]:
    """The least time that any of the solvers takes, on one thread or on all, and its answer."""
    runs = []
    for solve, threads in itertools.product(solvers * REPEATS, [1, None]):
        with threadpool_limits(threads):
            started = time.perf_counter()
            answer = solve()
            runs.append((time.perf_counter() - started, answer))
    return min(runs)


def compare(states: int, regimes: int) -> list[str]:
    generators, drifts = random_queue(states, regimes)
    model = {
        "thresholds": [0, "inf"] if regimes == 1 else list(range(regimes + 1)),
        "regimes": [{"generator": q.tolist(), "drifts": r.tolist()} for q, r in zip(generators, drifts, strict=True)],
    }
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "queue.json")
        file.write_text(json.dumps(model))
        runs = [erlangen("fluid", file) for _ in range(REPEATS)]
    solving, whole = min(run.output["solve_seconds"] for run in runs), min(run.seconds for run in runs)
    row = [f"{states:,} x {regimes:,}", f"{solving:.4f}", f"{whole:.4f}"]
    if regimes == 1:
        seconds, mass = fastest([partial(line_one_regime, generators, drifts, method) for method in ("CR", "ADDA")])
    elif states * regimes <= LINE_MOST_UNKNOWNS:
        seconds, mass = fastest([partial(line_many_regimes, generators, drifts)])
    else:
        return [*row, "-", "-", "-"]
    return [*row, f"{seconds:.3f}", f"{seconds / solving:.1f}", f"{abs(mass / runs[0].output['mass'][0] - 1):.0e}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", nargs="*", default=SIZES, metavar="STATESxREGIMES")
    rows = [compare(*map(int, size.split("x"))) for size in parser.parse_args().sizes]
    header = ["States x regimes", "Erlangen, solve (s)", "Erlangen, whole process (s)", "LINE, solve (s)"]
    print_table([*header, "Ratio of solves", "Relative difference in the mass at 0"], rows)


if __name__ == "__main__":
    main()
