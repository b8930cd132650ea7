"""Checks model.props on model.prism, and prints the results as the `storm` command does."""

import sys
from typing import Any

try:
    import stormpy
except ImportError:
    sys.exit("stormpy is not installed")


def answer(model: Any, asked: Any) -> str:
    result = stormpy.model_checking(model, asked, only_initial_states=True)
    start = model.initial_states[0]
    if result.is_qualitative():
        return str(bool(result[start])).lower()
    value = result.get_value(start)
    return "inf" if str(value) == "inf" else repr(float(value))


def main() -> None:
    program = stormpy.parse_prism_program("model.prism")
    with open("model.props", encoding="ascii") as file:
        properties = stormpy.parse_properties("".join(line for line in file if not line.startswith("//")), program)
    number = stormpy.Rational if "--exact" in sys.argv else float
    model = stormpy.build_model[number](program, properties)
    for asked in properties:
        print(f"Result (for initial states): {answer(model, asked)}", flush=True)


main()
