"""Answers questions about PRISM models with Storm.

Reads a JSON list of {"model", "properties", "exact"} and prints a list of {"states", "values"}.
"""

import json
import os
import sys
import tempfile
from pathlib import Path
from typing import Any

import stormpy


def plain(result: Any, state: int) -> float | bool | None:
    """An infinite expectation becomes None."""
    if result.is_qualitative():
        return bool(result[state])
    value = result.get_value(state)
    number = float("inf") if str(value) == "inf" else float(value)
    return None if number == float("inf") else number


def solve(job: dict[str, Any], file: Path) -> dict[str, Any]:
    file.write_text(job["model"], encoding="utf-8")
    program = stormpy.parse_prism_program(str(file))
    properties = stormpy.parse_properties(job["properties"], program) if job["properties"] else []
    model = stormpy.build_model[stormpy.Rational if job["exact"] else float](program, properties)
    start = model.initial_states[0]
    values = [plain(stormpy.model_checking(model, each, only_initial_states=True), start) for each in properties]
    return {"states": model.nr_states, "values": values}


def main() -> None:
    # Storm writes its warnings to standard output.
    with os.fdopen(os.dup(1), "w") as out, tempfile.TemporaryDirectory() as folder:
        os.dup2(2, 1)
        json.dump([solve(job, Path(folder) / "model.prism") for job in json.load(sys.stdin)], out)


if __name__ == "__main__":
    main()
