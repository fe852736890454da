"""Either end by products alone, and solves with B."""

from .._linear.systems import Systems
from .._search.driver import Driver
from .._search.goal import Goal
from .._transforms.choice import Choice
from .._transforms.filter_choice import FilterChoice
from .._transforms.lumped import Lumped
from .._transforms.pencil import Pencil
from .._transforms.plain import Plain


def by_products(driver: Driver, systems: Systems, goal: Goal | None = None) -> None:
    goal, problem = goal or driver.goal, driver.found.problem
    smallest, degree = goal.target is not None, driver.request.options.filter_degree
    floor = goal.lower if smallest else 0.0
    if problem.space.mass is None:
        base = Plain(problem, smallest, floor)
    elif problem.space.lumped is not None:
        base = Lumped(problem, problem.space.lumped, smallest, floor)
    else:
        base = Pencil(problem, systems.with_mass(), smallest, floor)
    # A filter takes more applications, which only products are cheap enough for.
    if smallest or degree == 0 or (isinstance(base, Pencil) and not (degree and base.exact)):
        driver.stage(Choice(base), goal)
        return
    filters = FilterChoice(base, degree, driver.found.locked)
    try:
        driver.stage(filters, goal)
    finally:
        driver.report.filter_degree = filters.degree or driver.report.filter_degree
