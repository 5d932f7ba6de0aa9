"""The Erlang fixed point of ever larger networks, by Erlangen and by LINE."""

import argparse
import json
import random
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from measure import erlangen, measure, print_table

CAPACITY, ROUTES_PER_LINK, LONGEST_ROUTE = 1000, 100, 9
# Each link is offered this share of its capacity on average. LINE's iteration cycles in overload.
LOAD_SHARE = 0.85
LARGEST = 1000


def network(links: int) -> dict[str, Any]:
    """Routes over 1 to 9 random links, with random loads."""
    draw = random.Random(links)
    paths = [draw.sample(range(links), draw.randint(1, LONGEST_ROUTE)) for _ in range(ROUTES_PER_LINK * links)]
    mean_load = LOAD_SHARE * CAPACITY * links / sum(map(len, paths))
    return {
        "links": [{"name": f"L{link}", "capacity": CAPACITY} for link in range(links)],
        "routes": [{"load": mean_load * draw.uniform(0.5, 1.5), "uses": [f"L{j}" for j in path]} for path in paths],
    }


def solve_with_line(file: Path) -> None:
    """Runs in a process of its own, and times the solver alone."""
    import numpy as np
    from line_solver.api.lossn import lossn_erlangfp

    model = json.loads(file.read_text())
    uses = np.zeros((len(model["links"]), len(model["routes"])))
    for index, route in enumerate(model["routes"]):
        uses[[int(name[1:]) for name in route["uses"]], index] = 1
    loads = np.array([route["load"] for route in model["routes"]])
    started = time.perf_counter()
    _, blocking, _, iterations = lossn_erlangfp(loads, uses, np.full(len(uses), CAPACITY))
    seconds = time.perf_counter() - started
    print("\n" + json.dumps({"seconds": seconds, "iterations": int(iterations), "blocking": blocking.tolist()}))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60, help="LINE stops after the first size that takes longer")
    parser.add_argument("--line", type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.line:
        return solve_with_line(arguments.line)

    rows, line_seconds = [], 0.0
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "network.json")
        for links in [10, 20, 40, 60, 80, 120, 160, 240, LARGEST]:
            with_line = line_seconds <= arguments.seconds and links < LARGEST
            if not with_line and links < LARGEST:
                continue
            file.write_text(json.dumps(network(links)))
            ours = erlangen("network", file, "--method", "erlang-fixed-point")
            row = [f"{links:,}", f"{len(ours.output['routes']):,}", f"{ours.seconds:.3f}", "-", "-", "-"]
            if with_line:
                line = measure([sys.executable, __file__, "--line", file]).output
                line_seconds = line["seconds"]
                pairs = zip(ours.output["routes"], line["blocking"], strict=True)
                gap = max(abs(route["blocking"] - theirs) for route, theirs in pairs)
                row[3:] = [f"{line_seconds:.2f}", f"{line_seconds / ours.seconds:,.0f}", f"{gap:.0e}"]
            rows.append(row)
    header = ["Links", "Routes", "Erlangen, whole process (s)", "LINE, solver alone (s)", "Ratio", "Largest difference"]
    print_table(header, rows)


if __name__ == "__main__":
    main()
