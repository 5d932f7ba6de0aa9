"""A million-state tandem, solved by Erlangen and by several settings of PETSc.

It needs Debian's python3-petsc4py, python3-petsc4py-real and python3-scipy.
"""

import os
from pathlib import Path

from measure import erlangen, measure, print_table

ROOM = 99
HERE = Path(__file__).parent
MPIRUN = "mpirun --oversubscribe -H localhost:2 --mca oob_tcp_if_include lo --mca pml ob1 --mca btl self,vader -n 2"
SETTINGS = [
    (1, "-ksp_type bcgs -pc_type ilu"),
    (1, "-ksp_type bcgs -pc_type ilu -pc_factor_levels 1"),
    (1, "-ksp_type bcgs -pc_type sor"),
    (2, "-ksp_type bcgs -pc_type bjacobi"),
    (2, "-ksp_type bcgs -pc_type bjacobi -sub_pc_factor_levels 1"),
]
LIMITS = "-ksp_rtol 1e-10 -ksp_max_it 500"


def main() -> None:
    question = ["ctmc", HERE / "../../examples/tandem.sm", "--const", f"room={ROOM}", "--property", "S=? [ a+b+c=0 ]"]
    ours = erlangen(*question)
    best = erlangen(*question, "--tolerance", 1e-12).output["results"][0]["value"]
    result = ours.output
    sides = [("Erlangen", ours.seconds, result["solve_seconds"], result["iterations"], result["results"][0]["value"])]
    for ranks, options in SETTINGS:
        launcher = [*MPIRUN.split(), *["--allow-run-as-root"] * (os.geteuid() == 0)] if ranks > 1 else []
        run = measure([*launcher, "/usr/bin/python3", HERE / "petsc_solve.py", ROOM, *f"{options} {LIMITS}".split()])
        name = f"PETSc on {ranks}, `{options}`"
        sides.append((name, run.seconds, run.output["seconds"], run.output["steps"], run.output["empty"]))
    rows = [
        [name, f"{whole:.2f}", f"{solve:.2f}", steps, f"{abs(value / best - 1):.0e}"]
        for name, whole, solve, steps, value in sides
    ]
    print_table(["Solver", "Process (s)", "Solve (s)", "Steps", "Relative error of P(empty)"], rows)
    whole = min(side[1] for side in sides[1:]) / ours.seconds
    solve = min(side[2] for side in sides[1:]) / result["solve_seconds"]
    print(f"\nPETSc's best takes {whole:.1f} times as long as a process, and {solve:.1f} times to solve.")


if __name__ == "__main__":
    main()
