"""Every property of the PRISM benchmark suite on a small instance, against Storm's sound mode.

Storm answers from the model's own file, and again from Erlangen's DRN export of it.
"""

import argparse
import re
import sys
import tempfile
from pathlib import Path
from typing import Any

import stormpy
from measure import erlangen, print_table

# The model, its constants, and those of its properties.
CASES = [
    ("cluster.prism", "N=4", "T=200,t=20"),
    ("embedded.prism", "MAX_COUNT=2", "T=12"),
    ("fms.prism", "n=2", ""),
    ("kanban.prism", "t=1", ""),
    ("polling.5.prism", "", "T=16"),
    ("tandem.prism", "c=7", "T=1000,t=0.2"),
]
# What Storm's sound mode promises by default.
TOLERANCE = 1e-6


def written_out(formula: str, constants: str) -> str:
    words = re.split(r'("[^"]*"|\w+)', formula)
    values = dict(setting.split("=") for setting in constants.split(",") if setting)
    return "".join(values.get(word, word) for word in words)


def difference(model: Any, formula: Any, ours: float) -> float:
    theirs: float = stormpy.model_checking(model, formula, only_initial_states=True).get_value(model.initial_states[0])
    return abs(ours - theirs) / abs(theirs) if theirs else abs(ours)


def compare(path: Path, constants: str, property_constants: str, export: Path) -> list[tuple[str, float, float | None]]:
    """For each property its name, and the differences from the model and, unless it needs variables, the export."""
    properties = path.with_name(path.name.split(".")[0] + ".props")
    given = ",".join(filter(None, [constants, property_constants]))
    results = erlangen("ctmc", path, properties, "--const", given, "--export", export).output["results"]
    program = stormpy.parse_prism_program(str(path), prism_compatibility=True)
    program, _ = stormpy.instantiate_constants(program, constants)
    exported = stormpy.build_model_from_drn(str(export))
    variables = {variable.name for variable in program.variables}
    rows = []
    for result in results:
        text = written_out(result["property"], property_constants)
        formulas = stormpy.parse_properties(text, program)
        from_model = difference(stormpy.build_model(program, formulas), formulas[0], result["value"])
        portable = variables.isdisjoint(re.findall(r'"[^"]*"|\w+', text))
        from_export = difference(exported, formulas[0], result["value"]) if portable else None
        rows.append((f"{path.stem} {result['name']}", from_model, from_export))
    return rows


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", type=Path, help="folder with the suite's .prism and .props files")
    folder = parser.parse_args().models
    with tempfile.TemporaryDirectory() as scratch:
        export = Path(scratch, "export.drn")
        rows = [row for file, *constants in CASES for row in compare(folder / file, constants[0], constants[1], export)]
    shown = [[name, f"{model:.0e}", "-" if drn is None else f"{drn:.0e}"] for name, model, drn in rows]
    print_table(["Property", "Relative difference, from the model", "From the export"], shown)
    agreeing = sum(model <= TOLERANCE and (drn or 0) <= TOLERANCE for _, model, drn in rows)
    print(f"\n{agreeing} of {len(rows)} properties agree to {TOLERANCE:.0e}.")
    return agreeing != len(rows)


if __name__ == "__main__":
    sys.exit(main())
