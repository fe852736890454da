"""Seeded cases, each a model and a request: as assembled, or scaled over thirty decades."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_matrix, identity

from . import gallery, structures
from .drawing import SEED
from .structures import UNITS, Model, first_order, mesh
from .verdicts import BY_PRODUCTS, FLAGS, SLACK, TOLERANCE, Request, judge, wanted


@dataclass(frozen=True)
class Case:
    description: str
    model: Model
    request: Request
    unscaled: "Case | None" = None

    def __str__(self):
        return f"{self.description}; {self.request}"


def seeds(count):
    return range(SEED * 1_000_000, SEED * 1_000_000 + count)


def structure_case(seed):
    random = np.random.default_rng([seed, 0])
    description, model = finite_elements(random)
    return Case(description, model, draw_request(random, model))


def scaling_case(seed):
    """The modes take turns, so that any seven seeds in a row have them all."""
    random, mode = np.random.default_rng([seed, 1]), list(FLAGS)[seed % len(FLAGS)]
    while True:
        description, model = _pick(random, [_well_scaled, finite_elements])(random)
        if model.definite or mode not in BY_PRODUCTS:
            break
    case = Case(description, model, draw_request(random, model, mode))
    scaling, of_matrix, of_mass, diagonal = _scaling(random, model.matrix.shape[0])
    return Case(
        f"{description}, {scaling}",
        scaled(model, of_matrix, of_mass, diagonal),
        case.request.times(of_matrix / of_mass),
        case,
    )


def scaled(model, of_matrix=1.0, of_mass=1.0, diagonal=None):
    """The pencil of_matrix·D·A·D and of_mass·D·B·D, exactly as symmetric as it was."""
    size = model.matrix.shape[0]
    weights = np.ones(size) if diagonal is None else diagonal

    def times(matrix, factor):
        entries = matrix.tocoo()
        data = entries.data * (weights[entries.row] * weights[entries.col]) * factor
        return csr_matrix((data, (entries.row, entries.col)), entries.shape)

    mass = model.mass
    if mass is not None or diagonal is not None or of_mass != 1:
        mass = times(identity(size) if mass is None else mass, of_mass)
    return replace(
        model,
        matrix=times(model.matrix, of_matrix),
        mass=mass,
        reference=lambda: model.spectrum.times(of_matrix / of_mass),
    )


def outcome(case, max_it=60):
    """The verdict, which is also ok where products alone may stop short and say so."""
    found = judge(case.model, case.request, max_it)
    return "ok" if found.startswith("diverged") and _may_diverge(case, max_it) else found


def _may_diverge(case, max_it):
    if case.request.mode not in BY_PRODUCTS:
        return False
    if case.request.mode == "largest":
        values, _, count = wanted(case.model.spectrum, case.request)
        if values[count - 1] > 1e-6 * values[0]:
            return False
    # A scaling must not spoil what converges with ease.
    unscaled = case.unscaled
    return unscaled is None or judge(unscaled.model, unscaled.request, max_it // 3) != "ok"


def _pick(random, choices):
    return choices[random.integers(len(choices))]


def finite_elements(random):
    """Only such as leave three digits of every value when their entries are rounded."""
    while True:
        description, model = _assembled(random)
        try:
            if np.all(model.spectrum.sigma > 1e3 * model.spectrum.bounds):
                return description, model
        except np.linalg.LinAlgError:
            continue


def _assembled(random):
    kind = _pick(random, ["bar", "beam", "shaft", "sheet"] * 2 + ["cavity", "acoustics"])
    system = _pick(random, list(UNITS))
    units, words = UNITS[system], [kind, system]

    def steps(fewest, most, length, decades):
        count, growth = int(random.integers(fewest, most + 1)), 1.0
        if count > 1 and random.random() < 0.5:
            spread = random.uniform(0, decades) * _pick(random, [1, 1, 1, -0.4])
            growth = round(10 ** (spread / (count - 1)), 3)
        words.append(f"mesh({count}, {length}, {growth})")
        return mesh(count, length, growth)

    if kind == "cavity":
        length = _pick(random, [1e-6, 0.02, 1.0])
        model = structures.yee_cavity(steps(2, 8, length, 2), steps(2, 8, length, 2), units=units)
        return " ".join(words), model
    if kind == "acoustics":
        model = structures.acoustics(steps(3, 24, 0.4, 2), units)
        return " ".join(words), model
    if kind == "bar":
        structure = structures.bar(steps(2, 80, 1.0, 6), units=units)
    elif kind == "beam":
        structure = structures.beam(steps(2, 50, 2.0, 5), units)
    elif kind == "sheet":
        structure = structures.sheet(steps(1, 10, 1.0, 2), steps(1, 3, 0.1, 1), units)
    else:
        spin = int(random.integers(100, 1001))
        structure = structures.shaft(steps(3, 24, 0.85, 1.5), spin, units)
        words.append(f"at {spin} rad/s")
    support, model = _supported(random, structure)
    return " ".join([*words, support]), model


def _supported(random, structure):
    support = _pick(random, ["free", "clamped", "penalized", "multipliers"])
    if support == "penalized":
        factor = 10.0 ** random.integers(8, 31)
        return f"penalized by {factor:.0e}", structure.penalized(factor)
    if support == "multipliers":
        weight = _pick(random, [1.0, structure.stiffness.diagonal().mean()])
        return f"multipliers of weight {weight:.3g}", structure.with_multipliers(weight)
    return support, getattr(structure, support)()


def _well_scaled(random):
    size, side, other = (int(n) for n in random.integers([8, 2, 3], [80, 8, 8]))
    nullity, even = _pick(random, [0, 1, 2, 3, 10]), size + size % 2
    sigma = random.uniform(0.1, 1, size // 2)
    choices = {
        f"chain({size})": (gallery.chain(size), size % 2),
        f"periodic({size})": (gallery.periodic(size), 2 - size % 2),
        f"grid({other}, {other})": (gallery.grid((other, other))[0], other),
        f"cavity({side}, {other})": (gallery.cavity(side, other)[0], (side - 1) * (other - 1) + 1),
        f"wire({even}, -3)": (gallery.wire(even, -3.0), 0),
        f"dense, {len(sigma)} pairs and {nullity} zeros": (
            gallery.with_spectrum(sigma, 2 * len(sigma) + nullity),
            nullity,
        ),
    }
    description = _pick(random, list(choices))
    matrix, zeros = choices[description]
    if random.random() < 0.3:
        mass = gallery.mass_matrix(matrix.shape[0])
        return f"{description} with a mass", first_order(matrix, mass, zeros)
    return description, first_order(matrix, None, zeros)


def _scaling(random, size):
    """Its description, the factors of A and of B, and D's diagonal or None."""
    kind = _pick(random, ["A", "B", "both", "entries", "halves", "ramp"])
    first, second = 10 ** random.uniform(-15, 15, 2)
    if kind in ("A", "B", "both"):
        first, second = 1.0 if kind == "B" else first, 1.0 if kind == "A" else second
        return f"A times {first:.3g}, B times {second:.3g}", first, second, None
    decades = _pick(random, [3, 8, 15, 30])
    shapes = {
        "entries": random.random(size),
        "halves": np.arange(size) < size // 2,
        "ramp": np.linspace(0, 1, size),
    }
    diagonal = 10 ** (_pick(random, [-decades, decades]) * (shapes[kind] - 0.5))
    return f"D by {kind} over {decades} decades", 1.0, 1.0, diagonal


def draw_request(random, model, mode=None):
    modes = [mode for mode in FLAGS if model.definite or mode not in BY_PRODUCTS]
    mode, spectrum = mode or _pick(random, modes), model.spectrum
    ordinary = len(spectrum.sigma) - model.springs
    pairs = int(random.integers(1, min(8, ordinary) + 1))
    if mode not in ("near", "interval"):
        return Request(mode, pairs)

    # Points are taken from the gaps among the lowest values, which rounding cannot close.
    sigma = np.r_[0, spectrum.sigma[: min(20, ordinary)]]
    margins = 100 * (TOLERANCE * sigma + SLACK * np.r_[0, spectrum.bounds][: len(sigma)])
    gaps = np.flatnonzero(np.diff(sigma) > margins[1:] + margins[:-1])
    if not len(gaps):
        return Request("shift-and-invert", pairs)
    low, high = np.sort(random.choice(gaps, 2))

    def point(gap, fraction):
        return float(sigma[gap] + fraction * (sigma[gap + 1] - sigma[gap]))

    if mode == "interval":
        lower = _pick(random, [0.0, *[point(low, random.uniform(0.1, 0.4))] * 2])
        return Request(mode, interval=(lower, point(high, random.uniform(0.6, 0.9))))
    target = point(low, _pick(random, [1, 0.999, *random.uniform(0.05, 0.95, 3)]))
    while _is_tied(spectrum, Request(mode, pairs, target)) and pairs > 1:
        pairs -= 1
    return Request(mode, pairs, target)


def _is_tied(spectrum, request):
    """Whether values on either side of the target are equally near it, as far as rounding tells."""
    values, bounds, count = wanted(spectrum, request)
    # Copies of the last value may stand between it and its rival on the other side.
    stop = count + 1 + np.count_nonzero(np.isclose(values[count:], values[count - 1], atol=0))
    values, bounds = values[:stop], bounds[:stop]
    allowed = TOLERANCE * values + SLACK * bounds
    level = np.diff(np.abs(values - request.near)) < allowed[1:] + allowed[:-1]
    return np.any(level & (np.abs(np.diff(values)) > allowed[1:]))
