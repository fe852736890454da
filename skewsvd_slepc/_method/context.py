"""What the phases of one solve share."""

from __future__ import annotations

from dataclasses import dataclass

from .filter_choice import FilterChoice
from .found import Found
from .problem import Problem
from .progress import Progress
from .settings import Observer, Report, Request


@dataclass
class Context:
    problem: Problem
    request: Request
    observer: Observer
    found: Found
    progress: Progress
    report: Report
    filters: FilterChoice
