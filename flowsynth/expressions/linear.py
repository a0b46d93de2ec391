"""Recognises linear expressions."""

from flowsynth.expressions.tree import Apply, Expression, Number, Reference

LinearForm = tuple[dict[Reference, float], float]


def linear_form(expression: Expression) -> LinearForm | None:
    """Coefficients and constant, or None if the expression is not plainly linear."""
    if isinstance(expression, Number):
        return {}, expression.value
    if not isinstance(expression, Apply):
        return {expression: 1.0}, 0.0
    forms = []
    for operand in expression.operands:
        form = linear_form(operand)
        if form is None:
            return None
        forms.append(form)
    match expression.operator:
        case "+":
            return _weighted_sum(forms, [1.0] * len(forms))
        case "-":
            return _weighted_sum(forms, [1.0, -1.0])
        case "neg":
            return _weighted_sum(forms, [-1.0])
        case "/" if not forms[1][0] and forms[1][1]:
            return _weighted_sum(forms[:1], [1.0 / forms[1][1]])
        case "*":
            *constants, last = sorted(forms, key=lambda form: bool(form[0]))
            factor = 1.0
            for terms, constant in constants:
                if terms:
                    return None
                factor *= constant
            return _weighted_sum([last], [factor])
    return None


def _weighted_sum(forms: list[LinearForm], weights: list[float]) -> LinearForm:
    total: dict[Reference, float] = {}
    offset = 0.0
    for (terms, constant), weight in zip(forms, weights, strict=True):
        offset += weight * constant
        for reference, coefficient in terms.items():
            total[reference] = total.get(reference, 0.0) + weight * coefficient
    return total, offset
