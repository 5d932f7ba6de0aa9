"""A load sweep of the burst path against single solves of its points, all as whole processes."""

import argparse
import json
import statistics
import subprocess
import time

from measure import ERLANGEN, erlangen, print_table

POINTS = 20


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--wavelengths", type=int, default=6)
    parser.add_argument("--idle-rates", default="0.05:1", metavar="FROM:TO")
    parser.add_argument("--repeats", type=int, default=3, help="the median of so many runs counts")
    arguments = parser.parse_args()
    path = f"obs path --links 4 --wavelengths {arguments.wavelengths} --sources 16 --short-share 0.5 --local-rate 1"
    sweep = [str(ERLANGEN), *path.split(), "--json", "--sweep", f"idle-rate={arguments.idle_rates}:{POINTS}"]

    swept, alone = [], []
    for _ in range(arguments.repeats):
        started = time.perf_counter()
        lines = subprocess.run(sweep, stdout=subprocess.PIPE, text=True, check=True).stdout.splitlines()
        swept.append(time.perf_counter() - started)
        points = [json.loads(line) for line in lines]
        singles = [erlangen(*path.split(), "--idle-rate", point["sweep"]["idle_rate"]) for point in points]
        alone.append(sum(single.seconds for single in singles))

    difference = max(
        abs(ours["short_loss"] / theirs["short_loss"] - 1)
        for point, single in zip(points, singles, strict=True)
        for ours, theirs in zip(point["links"], single.output["links"], strict=True)
    )
    one_solve = statistics.median(alone) / POINTS
    sides = [("One sweep", swept, points), (f"{POINTS} runs", alone, [single.output for single in singles])]
    rows = []
    for name, times, results in sides:
        seconds = statistics.median(times)
        rows.append([name, f"{seconds:.2f}", f"{seconds / one_solve:.1f}", sum(each["iterations"] for each in results)])
    print_table([f"{POINTS} points of {points[0]['states']:,} states", "Time (s)", "Single solves", "Iterations"], rows)
    print(f"\nThe losses differ by at most {difference:.0e} of their size.")


if __name__ == "__main__":
    main()
