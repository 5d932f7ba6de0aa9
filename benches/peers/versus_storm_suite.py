"""Models of the PRISM benchmark suite, solved from their files by Erlangen and by Storm's fast mode."""

import argparse
import statistics
import sys
from dataclasses import dataclass
from pathlib import Path

from measure import Run, erlangen, measure, print_table

POLLING = "S=? [ s1=1 & !(s=1 & a=1) ]"


@dataclass
class Case:
    file: str
    constants: str
    formula: str
    # Published with the Quantitative Verification Benchmark Set, where there is one.
    reference: float | None
    with_storm: bool = True


LARGE = [
    Case("kanban.prism", "t=5", 'R{"throughput"}=? [ S ]', 0.3071247593),
    Case("fms.prism", "n=7", 'R{"productivity"}=? [ S ]', 102.9437348),
    Case("polling.16.prism", "", POLLING, 0.1289888475),
    Case("cluster.prism", "N=128", 'S=? [ "premium" ]', 0.9979378911),
    Case("tandem.prism", "c=1023", 'R{"customers"}=? [ S ]', 1023.829438, with_storm=False),
    Case("cluster.prism", "N=512", 'S=? [ "premium" ]', None, with_storm=False),
]
SMALL = [
    Case("fms.prism", "n=2", 'R{"productivity"}=? [ S ]', 29.154698799657936),
    Case("polling.8.prism", "", POLLING, 0.14378276964032002),
    Case("tandem.prism", "c=31", 'R{"customers"}=? [ S ]', 31.81500388515128, with_storm=False),
]


def cells(case: Case, run: Run, value: float) -> list[str]:
    error = f"{abs(value / case.reference - 1):.0e}" if case.reference else f"value {value:.10g}"
    return [f"{run.seconds:.2f}", f"{run.megabytes:.0f}", error]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", type=Path, help="folder with " + ", ".join(sorted({case.file for case in LARGE})))
    parser.add_argument("--small", action="store_true", help="small instances, to try the comparison out")
    parser.add_argument("--only", default="", metavar="TEXT", help="the cases whose name has this in it")
    arguments = parser.parse_args()

    rows, speedups = [], []
    for case in SMALL if arguments.small else LARGE:
        name, model = f"{Path(case.file).stem} {case.constants}".strip(), arguments.models / case.file
        if arguments.only not in name:
            continue
        ours = erlangen("ctmc", model, "--const", case.constants, "--property", case.formula)
        row = [name, f"{ours.output['states']:,}", *cells(case, ours, ours.output["results"][0]["value"])]
        if case.with_storm:
            solve = Path(__file__).with_name("storm_solve.py")
            storm = measure([sys.executable, solve, model, case.formula, case.constants])
            speedups.append(storm.seconds / ours.seconds)
            row += cells(case, storm, storm.output["value"])
            row += [f"{speedups[-1]:.1f}", f"{storm.megabytes / ours.megabytes:.1f}"]
        rows.append(row if case.with_storm else row + ["-"] * 5)

    ours_header = ["Model", "States", "Time (s)", "Memory (MB)", "Relative error"]
    print_table([*ours_header, "Storm (s)", "Storm (MB)", "Storm's error", "Time ratio", "Memory ratio"], rows)
    if speedups:
        mean, least = statistics.geometric_mean(speedups), min(speedups)
        print(f"\nStorm's process takes {mean:.1f} times as long in the geometric mean, and at least {least:.1f}.")


if __name__ == "__main__":
    main()
