"""Holds options and variables at given values."""

from collections.abc import Mapping
from dataclasses import replace

from flowsynth.case.model import Case, Variable, VariableType
from flowsynth.case.nodes import scalar
from flowsynth.errors import InputError
from flowsynth.expressions.mistakes import Mistake, quoted, suggestion
from flowsynth.expressions.quantity import Quantity
from flowsynth.expressions.resolution import Resolver
from flowsynth.expressions.syntax import Name

_ROUNDING = 1e-9


def with_fixed(case: Case, fixed: Mapping[str, float | str]) -> Case:
    """The case with both bounds and the start of each named variable at its value."""
    variables = dict(case.variables)
    for name, given in fixed.items():
        try:
            variable = _variable(case, name)
            value = _value(variable, given)
        except Mistake as mistake:
            raise InputError(f"Cannot fix {quoted(name)}: {mistake}") from None
        variables[name] = replace(variable, lower=value, upper=value, start=value)
    return replace(case, variables=variables)


def _variable(case: Case, name: str) -> Variable:
    if name in case.variables:
        return case.variables[name]
    if name in case.parameters:
        raise Mistake("it is a parameter", "Change it with --set.")
    remedy = suggestion(name, case.variables, "The case has none.")
    raise Mistake("there is no such option or variable", remedy)


def constant_quantity(given: object) -> Quantity:
    """A number or a quantity that names nothing of the case; raises a Mistake otherwise."""
    plain = float(given) if isinstance(given, bool) else scalar(given)
    return Resolver(_NoNames()).quantity(plain if plain is not None else "")


def _value(variable: Variable, given: float | str) -> float:
    quantity = constant_quantity(given)
    readings = [quantity.in_unit(unit) for unit in _units(variable)]
    slack = _ROUNDING * max(1.0, abs(variable.start))
    for value in (getattr(reading, "value", 0.0) for reading in readings):
        if variable.type is not VariableType.CONTINUOUS and value % 1:
            raise Mistake(f"{value:g} is not a whole number", "Round it.")
        if variable.lower - slack <= value <= variable.upper + slack:
            return value
        if variable.when is not None and value == 0:
            return 0.0
    bounds = f"{variable.lower:g} to {variable.upper:g} {variable.measure}".strip()
    raise Mistake(f"{given} lies outside its bounds, {bounds}", "Give a value between them.")


def _units(variable: Variable) -> list[str]:
    """Whether it is a level or a difference shows by which reading lies within the bounds."""
    unit = variable.measure
    return [unit, f"delta {unit}"] if unit else ["any"]


class _NoNames:
    def is_name(self, name: str) -> bool:
        return False

    def is_value(self, name: str) -> bool:
        return False

    def look_up(self, name: Name) -> Quantity:
        raise Mistake(f"{quoted(name)} is not a number", "Give a number, or a quantity like 5 bar.")

    def doubt(self, message: str, remedy: str) -> None:
        raise Mistake(message, remedy)
