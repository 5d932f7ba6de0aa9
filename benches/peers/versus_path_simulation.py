"""Both decompositions of the burst path against its simulation, at the settings of the paper."""

import argparse
from typing import Any

from measure import erlangen, print_table

# Wavelengths, sources, idle rate and local rate.
SETTINGS = [(8, 16, 0.1, 1), (8, 16, 0.5, 1), (10, 16, 1, 1), (10, 16, 5, 1), (16, 32, 0.2, 2), (16, 32, 0.4, 2)]
SMALLEST_LOSS = 1e-4
KINDS = ["short_loss", "long_loss"]


def losses(result: Any, ending: str = "") -> list[float]:
    return [link[kind + ending] for link in result["links"] for kind in KINDS]


def worst(errors: list[float], simulated: list[float]) -> str:
    return (
        f"{max(abs(error) / loss for error, loss in zip(errors, simulated, strict=True) if loss > SMALLEST_LOSS):.1%}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--budget", default="3e8", help="most events for each simulation")
    budget = parser.parse_args().budget
    rows = []
    for wavelengths, sources, idle_rate, local_rate in SETTINGS:
        flags = f"obs path --links 6 --wavelengths {wavelengths} --sources {sources} --idle-rate {idle_rate} "
        path = [*flags.split(), "--short-share", 0.5, "--local-rate", local_rate, "--method"]
        simulation = erlangen(*path, "simulation", "--precision", 0.005, "--budget", budget).output
        simulated = losses(simulation)
        row = [wavelengths, sources, idle_rate, local_rate, f"{min(simulated):.1e} to {max(simulated):.2f}"]
        for method in ["decomposition", "battestilli-perros"]:
            found = losses(erlangen(*path, method).output)
            row.append(worst([ours - loss for ours, loss in zip(found, simulated, strict=True)], simulated))
        rows.append([*row, worst(losses(simulation, "_half_width"), simulated)])
    settings = ["W", "Sources", "Idle rate", "Local rate", "Losses"]
    print_table([*settings, "`decomposition`", "`battestilli-perros`", "Widest 95% interval"], rows)


if __name__ == "__main__":
    main()
