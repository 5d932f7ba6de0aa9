"""Runs each `erlangen` command that the README, the manual and --help show, and checks the manual's links."""

import argparse
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# Keeps a job on the loopback interface, and lets it have more ranks than there are cores.
OPEN_MPI = {
    "OMPI_MCA_oob_tcp_if_include": "lo",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
}


def commands(text: str) -> Iterator[str]:
    for line in re.sub(r"\\\n\s*", "", text).splitlines():
        command = line.strip().replace("cargo run --release -- ", "erlangen ")
        if re.match(r"(mpirun -n \d+ )?erlangen ", command):
            yield command


def in_pages() -> Iterator[list[str]]:
    for page in PAGES:
        yield list(commands("".join(re.findall(r"```sh\n(.*?)```", page.read_text(), re.DOTALL))))


def in_help(command: list[str]) -> Iterator[str]:
    text = subprocess.run([*command, "-h"], capture_output=True, text=True, check=True).stdout
    yield from commands("".join(re.findall(r"^Examples?:\n(.*?)(?:\n\n|\Z)", text, re.DOTALL | re.MULTILINE)))
    listed = "".join(re.findall(r"^Commands:\n(.*?)\n\n", text, re.DOTALL | re.MULTILINE))
    for name in re.findall(r"^  (?!help\b)(\S+)", listed, re.MULTILINE):
        yield from in_help([*command, name])


def broken_links() -> Iterator[str]:
    for page in PAGES:
        for target in re.findall(r"\]\((?!https?:)([^)#\s]+)", page.read_text()):
            if not (page.parent / target).exists():
                yield f"{page.name} links to {target}, which does not exist"


def failures(shown: list[str], binary: Path) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        for name in "examples", "tests":
            Path(folder, name).symlink_to(ROOT / name)
        settings = {**os.environ, **OPEN_MPI, "PATH": f"{binary.parent}{os.pathsep}{os.environ['PATH']}"}
        for command in shown:
            # A command that installs something in the home folder only prints it here.
            printing = command.partition(" > ~")[0]
            run = subprocess.run(printing, shell=True, cwd=folder, env=settings, capture_output=True, check=False)
            if run.returncode != 0 or not run.stdout:
                yield f"{command}\nended with status {run.returncode}: {run.stderr.decode()}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", type=lambda text: Path(text).resolve())
    parser.add_argument("--petsc", action="store_true", help="the commands that need PETSc, in place of the others")
    arguments = parser.parse_args()
    groups = [*in_pages(), list(in_help([str(arguments.binary)]))]
    shown = [group for group in groups if ("petsc" in "".join(group)) == arguments.petsc]
    shown_once = list(dict.fromkeys(command for group in shown for command in group))
    faults = [*broken_links(), *failures(shown_once, arguments.binary)]
    print(*faults, f"{len(shown_once)} commands, {len(faults)} faults", sep="\n")
    sys.exit(bool(faults) or not shown_once)


if __name__ == "__main__":
    main()
