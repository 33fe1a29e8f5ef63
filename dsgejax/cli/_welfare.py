"""The `welfare` command."""

from typing import Annotated

import typer

from ..errors import RequestError
from ._common import (
    AsJson,
    ModelName,
    ModelOptions,
    Settings,
    Start,
    Texts,
    Unconstrained,
    load_model,
    many,
    number,
    one,
    read_bounds,
    read_start,
    split_commas,
)
from ._output import say, say_json


def welfare(
    model: ModelName,
    utility: Annotated[str, one("--utility", "FORMULA", "One period's utility in levels, such as log(c) - n^2/2.")],
    discount: Annotated[str, one("--discount", "NUMBER|NAME", "The discount factor, or its parameter.")],
    consumption: Annotated[str | None, one("--consumption", "NAMES", "Also give the equivalent in these.")] = None,
    optimize: Annotated[Texts, many("--optimize", "NAME[=LOW:HIGH]", "A coefficient of the rule to choose")] = None,
    ramsey: Annotated[Texts, many("--ramsey", "EQUATION", "A rule that gives way to a Ramsey planner")] = None,
    conditional: Annotated[
        bool, typer.Option("--conditional/--unconditional", help="From --start, or the mean.")
    ] = True,
    start: Start = None,
    order: Annotated[int, typer.Option(help="Of the perturbation: 2 or 3.")] = 2,
    unconstrained: Unconstrained = False,
    settings: Settings = None,
    options: ModelOptions = None,
    as_json: AsJson = False,
) -> None:
    """Welfare under the model's rule, under the best one, or under Ramsey policy."""
    import dsgejax as dj

    from ._formula import formula

    if optimize and ramsey:
        raise RequestError("--optimize chooses a rule and --ramsey replaces it. Use one of them.")
    loaded = load_model(model, settings, options, unconstrained)
    names = [*loaded.parameters, *loaded.structure.regimes[-1].traced.derived]
    function = formula(utility, loaded.variables, names, in_levels=True)
    factor = discount if discount.isidentifier() else number(discount, "--discount")
    begin = read_start(start) or "steady state"
    facts: dict[str, float] = {}
    if ramsey:
        loaded = dj.ramsey_policy(loaded, function, factor, drop=split_commas(ramsey))
    elif optimize:
        bounds = read_bounds(optimize, "--optimize")
        best = dj.optimize_rule(loaded, dj.Welfare(function, factor, conditional, begin), list(bounds), bounds=bounds)
        loaded, facts = best.model, best.coefficients
    solution = dj.solve(loaded, order=order)
    results = {"welfare": dj.welfare(solution, function, factor, conditional=conditional, start=begin, order=order)}
    if consumption:
        results["consumption_equivalent"] = dj.consumption_equivalent(
            solution, function, factor, consumption=consumption, conditional=conditional, start=begin
        )
    if as_json:
        say_json({**results, "coefficients": facts})
    else:
        for name, value in (facts | {key.replace("_", " "): float(item) for key, item in results.items()}).items():
            say(f"{name}: {value:.10g}")
