"""Either end by products alone, and solves with B."""

from .._linear.systems import Systems
from .._search.driver import Driver
from .._search.goal import Goal
from .._transforms.choice import Choice
from .._transforms.filter_choice import FilterChoice
from .._transforms.lumped import Lumped
from .._transforms.pencil import Pencil
from .._transforms.plain import Plain
from .halves import on_halves

_SOLVE_ERROR = 1e-3  # of the tolerance


def by_products(driver: Driver, systems: Systems, goal: Goal | None = None) -> None:
    goal, problem = goal or driver.goal, driver.found.problem
    smallest = goal.target is not None
    floor = goal.lower if smallest else 0.0
    problem.multiplier.expect(goal.values)
    if problem.space.lumped is not None:
        _filtered(driver, Lumped(problem, problem.space.lumped, smallest, floor), goal)
    elif problem.space.mass is not None:
        # A filter takes more applications, which only products are cheap enough for.
        criterion = driver.found.criterion
        accuracy = _SOLVE_ERROR * criterion.tolerance if criterion.relative and not smallest else 0
        solves = systems.with_mass(problem.space, accuracy)
        driver.stage(Choice(Pencil(problem, solves, smallest, floor)), goal)
    elif smallest or not on_halves(
        driver, lambda inner, half: _filtered(inner, Plain(half, False), goal)
    ):
        _filtered(driver, Plain(problem, smallest, floor), goal)


def _filtered(driver: Driver, base: Plain, goal: Goal) -> bool:
    degree = driver.request.options.filter_degree
    filters = FilterChoice(base, degree, driver.found.locked)
    try:
        return driver.stage(Choice(base) if base.smallest or degree == 0 else filters, goal)
    finally:
        driver.report.filter_degree = filters.degree or driver.report.filter_degree
