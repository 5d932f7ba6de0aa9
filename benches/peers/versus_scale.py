"""The burst path from ten thousand to a hundred million states; threads, proofs and memory bandwidth."""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from measure import Run, erlangen, print_table

# Links and wavelengths. The largest needs 5 GB.
SIZES = [(3, 5), (3, 8), (4, 6), (4, 8), (4, 10), (5, 8)]
MAIN, OUT_OF_CACHE = (4, 8), (4, 10)
# A plain iteration reads one vector and writes one, and reads three for its residual.
BYTES_IN_AN_ITERATION = 40


def flags(links: int, wavelengths: int) -> list[str]:
    traffic = "--sources 16 --idle-rate 0.5 --short-share 0.5 --local-rate 1"
    return f"--links {links} --wavelengths {wavelengths} {traffic}".split()


def exact(size: tuple[int, int], *more: object) -> Run:
    return erlangen("obs", "path", *flags(*size), "--method", "exact", *more)


def sizes() -> None:
    runs = {size: exact(size) for size in SIZES}
    rows = []
    for (links, wavelengths), run in runs.items():
        states = run.output["states"]
        whole = [f"{states:,}", run.output["iterations"], f"{run.seconds:.2f}", f"{run.megabytes:.0f}"]
        rows.append(
            [links, wavelengths, *whole, f"{1e9 * run.seconds / states:.0f}", f"{1e6 * run.megabytes / states:.0f}"]
        )
    print_table(
        ["Links", "Wavelengths", "States", "Sweeps", "Time (s)", "Memory (MB)", "ns/state", "Bytes/state"], rows
    )
    largest = runs[SIZES[-1]]
    print(f"\nThe largest takes {largest.seconds / runs[MAIN].seconds:.0f} times as long as {MAIN}.")
    simulated = erlangen("obs", "path", *flags(*SIZES[-1]), "--method", "simulation", "--precision", 0.002)
    distances = [
        abs(link[key] - measured[key]) / measured[f"{key}_half_width"]
        for link, measured in zip(largest.output["links"], simulated.output["links"], strict=True)
        for key in ("short_loss", "long_loss", "utilization")
    ]
    print(f"Its figures are at most {max(distances):.2f} half widths from a simulation's.")


def threads_and_proofs() -> None:
    one, two = (min(exact(MAIN, "--threads", threads).seconds for _ in range(3)) for threads in (1, 2))
    print(f"One thread takes {one:.2f} s and two {two:.2f} s: {one / two:.2f} times as fast.")
    proved = exact(MAIN, "--threads", 2, "--certify")
    links, keys = proved.output["links"], ("short_loss", "long_loss", "utilization", "full")
    widest = max(link[f"{key}_upper"] / link[f"{key}_lower"] - 1 for link in links for key in keys)
    figures = len(keys) * len(links) - 1  # The first link's two losses are one.
    print(
        f"Each of {figures} proofs costs {(proved.seconds / two - 1) / figures:.1f} solves; widths up to {widest:.0e}."
    )


def copying_speed() -> float:
    """Bytes read and written in a second, by two threads."""
    sources, targets = np.ones((2, 50_000_000)), np.ones((2, 50_000_000))
    times = []
    with ThreadPoolExecutor(2) as pool:
        for _ in range(5):
            started = time.perf_counter()
            list(pool.map(np.copyto, targets, sources))
            times.append(time.perf_counter() - started)
    return float(sources.nbytes + targets.nbytes) / min(times)


def bandwidth() -> None:
    plain = ["--solvers", "gauss-seidel", "--threads", 2, "--time-limit", 5, "--tolerance", 0.01]
    result = erlangen("bench", *flags(*OUT_OF_CACHE), *plain).output
    points = result["history"]
    seconds = float(np.median(np.diff([point["solve_seconds"] for point in points])))
    moved, most = BYTES_IN_AN_ITERATION * result["states"] / seconds, copying_speed()
    print(f"A plain sweep moves {moved / 1e9:.1f} GB/s, {moved / most:.0%} of the {most / 1e9:.1f} GB/s of copying.")


if __name__ == "__main__":
    sizes()
    threads_and_proofs()
    bandwidth()
