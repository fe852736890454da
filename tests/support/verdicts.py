"""A request to `solve`, and the verdict on its answer against a model's reference."""

import warnings
from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np

import skewsvd_slepc

from .harness import as_vec, distribute

TOLERANCE = 1e-7
# Multiples of a value's rounding bound: its allowed error, and from where on it is surely not zero.
SLACK, DETERMINED = 30, 1e4

FLAGS = {
    "largest": {},
    "smallest": {"smallest": True},
    "nonzero by products": {"smallest": True, "nonzero": True},
    "shift-and-invert": {"shift_invert": True},
    "nonzero": {"nonzero": True},
    "near": {},
    "interval": {},
}
BY_PRODUCTS = ("largest", "smallest", "nonzero by products")


@dataclass(frozen=True)
class Request:
    mode: str
    pairs: int = 1
    near: float | None = None
    interval: tuple[float, float] | None = None

    def __str__(self):
        if self.interval:
            return "interval ({:.6g}, {:.6g})".format(*self.interval)
        return self.mode + ("" if self.near is None else f" {self.near:.6g}") + f", {self.pairs}"

    def times(self, factor):
        near = None if self.near is None else factor * self.near
        interval = self.interval and tuple(factor * end for end in self.interval)
        return Request(self.mode, self.pairs, near, interval)


@dataclass(frozen=True)
class Answer:
    """`result` is None after a refusal. `message` is its reason, or the advice."""

    result: object
    message: str = ""


def answer_of(solve, *arguments, **keywords):
    """Call it, and take its warnings, its partial result or its refusal for the answer."""
    with warnings.catch_warnings(record=True) as advice:
        warnings.simplefilter("always")
        try:
            result = solve(*arguments, **keywords)
        except skewsvd_slepc.ConvergenceError as error:
            return Answer(error.result, str(error))
        except (ValueError, RuntimeError) as error:
            return Answer(None, f"{type(error).__name__}: {error}")
    return Answer(result, " ".join(str(warning.message) for warning in advice))


def ask(model, request, max_it=60, deflate=(), options=None):
    """Solve on all ranks. The result's vectors are destroyed."""
    with ExitStack() as cleanup:

        def owned(petsc_object):
            cleanup.callback(petsc_object.destroy)
            return petsc_object

        matrix = owned(distribute(model.matrix))
        answer = answer_of(
            skewsvd_slepc.solve,
            matrix,
            request.pairs,
            B=None if model.mass is None else owned(distribute(model.mass)),
            near=request.near,
            interval=request.interval,
            deflate=[owned(as_vec(vector, matrix)) for vector in deflate],
            options={"max_it": max_it, **(options or {})},
            **FLAGS[request.mode],
        )
        if answer.result is not None:
            for vector in (*answer.result.U, *answer.result.V):
                owned(vector)
        return answer


def wanted(spectrum, request):
    """All values and their bounds, those asked for first and in order; and how many those are."""
    values, bounds = spectrum.by_pairs(with_zeros="nonzero" not in request.mode)
    count, keys = min(request.pairs, len(values)), values
    if request.mode == "largest":
        keys = -values
    elif request.mode == "near":
        keys = np.abs(values - request.near)
    elif request.mode == "interval":
        keys = (values < request.interval[0]) | (values > request.interval[1])
        count = np.count_nonzero(~keys)
    order = np.argsort(keys, kind="stable")
    return values[order], bounds[order], count


def verdict(spectrum, request, answer):
    """Either ok, or one of wrong, diverged and refused, with a colon and the details.

    A target must not lie midway between two values, nor an interval's end on one, unless at zero.
    """
    result = answer.result
    if result is None:
        return f"refused: {answer.message}"
    values, bounds, count = wanted(spectrum, request)
    allowed = TOLERANCE * values + SLACK * bounds
    doubtful = values <= DETERMINED * bounds
    if result.converged and len(result.sigma) != count:
        return f"wrong: {len(result.sigma)} pairs for {count}"

    unused = np.ones(len(values), bool)
    for index, (sigma, flagged) in enumerate(zip(result.sigma, result.in_doubt, strict=True)):
        fits = (np.abs(sigma - values) <= allowed) | (doubtful & bool(flagged and sigma == 0))
        # A partial result may have gaps, but each of its values has to be a true one.
        places = [index] if result.converged else np.flatnonzero(fits & unused)
        if not len(places):
            return f"wrong: {sigma:.9g}, in a partial result, is no value"
        place = places[0]
        if not fits[place]:
            return f"wrong: pair {index} is {sigma:.9g}, not {values[place]:.9g}"
        if flagged and not doubtful[place]:
            return f"wrong: {sigma:.9g} is flagged, though its bound is {bounds[place]:.1e}"
        unused[place] = False
    if not result.converged:
        return f"diverged: {answer.message}"

    zeros, entries = np.count_nonzero(result.eigenvalues == 0), np.count_nonzero(result.sigma == 0)
    expected = min(2 * entries, spectrum.zeros)
    if entries == np.count_nonzero(values[:count] == 0) and zeros != expected:
        return f"wrong: {zeros} zeros for {expected}"
    return "ok"


def judge(model, request, max_it=60, **more):
    return verdict(model.spectrum, request, ask(model, request, max_it, **more))
