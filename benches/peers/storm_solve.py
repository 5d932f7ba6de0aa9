"""Storm's fast mode on one PRISM model: storm_solve.py MODEL PROPERTY [CONSTANTS]."""

import json
import sys
import time

import stormpy


def solve(model_file: str, formula: str, constants: str = "") -> dict[str, float]:
    started = time.perf_counter()
    program = stormpy.parse_prism_program(model_file, prism_compatibility=True)
    if constants:
        program, _ = stormpy.instantiate_constants(program, constants)
    properties = stormpy.parse_properties(formula, program)
    model = stormpy.build_model(program, properties)
    # A fresh environment selects GMRES with ILU; without one Storm takes its much slower sound mode.
    result = stormpy.model_checking(model, properties[0], only_initial_states=True, environment=stormpy.Environment())
    value = result.get_value(model.initial_states[0])
    return {"value": value, "states": model.nr_states, "seconds": time.perf_counter() - started}


if __name__ == "__main__":
    print("\n" + json.dumps(solve(*sys.argv[1:])))
