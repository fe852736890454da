"""Damaged files end in our own message, and never in another matrix without a word.

SKEWSVD_EXAMPLES sets how many are tried of each format and kind of damage, SKEWSVD_SEED which.
"""

import os
import random
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
from file_tools import ascii_view, binary_viewer, boeing, dense, saved
from support import gallery
from support.harness import distribute

EXAMPLES = int(os.environ.get("SKEWSVD_EXAMPLES", 60))
SEED = int(os.environ.get("SKEWSVD_SEED", 0))
MATRIX = gallery.random_sparse(5, 2).toarray().round(3)
OCTAVE = Path(__file__).parent / "text/octave"
FRAME = pd.DataFrame(MATRIX, list("abcde"), list("abcde"))
EDGES = FRAME.stack().loc[lambda weights: weights != 0].rename_axis(["from", "to"]).rename("weight")
SCRAPS = [
    *(bytes([byte]) for byte in b'\0\t\n\r "#%(),-.019:;E[]ei\xff'),
    *(b"9" * 30, b"1e999", b"nan", b"\n\n", "٣²".encode(), b"\x7f\xff\xff\xff", b"\0\x12\x7bP"),
]


def petsc_dump(path):
    matrix = distribute(MATRIX)
    with binary_viewer(path) as viewer:
        for petsc_object in (matrix.createVecLeft(), matrix, matrix.getOwnershipIS()[0], matrix):
            petsc_object.view(viewer)
    return path.read_bytes()


def viewed(form, kind):
    return lambda path: ascii_view(path, form, distribute(MATRIX).convert(kind))


# How each is written, and read_matrix's keywords.
FORMATS = {
    "Matrix Market": (lambda _: saved(scipy.io.mmwrite, scipy.sparse.coo_matrix(1j * MATRIX)), {}),
    "Harwell-Boeing": (lambda _: boeing(), {}),
    "Octave": (lambda _: (OCTAVE / "workspace.txt").read_bytes(), {"name": "K"}),
    "Octave, sparse": (lambda _: (OCTAVE / "matrices.txt").read_bytes(), {"name": "sparse_H"}),
    "ascii_matlab": (viewed("ASCII_MATLAB", "aij"), {}),
    "ascii_matlab, dense": (viewed("ASCII_MATLAB", "dense"), {}),
    "PETSc's rows": (viewed("DEFAULT", "aij"), {}),
    "PETSc's dense view": (viewed("DEFAULT", "dense"), {}),
    "table": (lambda _: saved(np.savetxt, MATRIX, fmt="%g"), {}),
    "labelled table": (lambda _: FRAME.to_csv(sep=";", decimal=","), {}),
    "named edges": (lambda _: EDGES.to_csv(), {"edges": True}),
    "numbered edges": (lambda _: EDGES.rename(ord).to_csv(sep=" ", header=False), {"edges": True}),
    "PETSc binary": (petsc_dump, {"name": 2}),
}
TEXTS = [name for name in FORMATS if name != "PETSc binary"]
WITH_COUNTS = TEXTS[:6]


@pytest.fixture
def sample(load, tmp_path, form):
    """The clean content; its matrix; and a reader that gives None where it says anything."""
    write, keywords = FORMATS[form]
    content = write(tmp_path / "clean")

    def read_silently(damaged):
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            try:
                matrix = load(damaged, **keywords)
            except ValueError as error:
                unforeseen = error.__cause__
            else:
                unforeseen = None
                if not any(warning.category is UserWarning for warning in said):
                    return dense(matrix) if max(matrix.getSize()) < 1000 else np.ones(1)
        assert unforeseen is None, damaged
        assert all(warning.category is UserWarning for warning in said), damaged
        return None

    content = content.encode() if isinstance(content, str) else content
    clean = read_silently(content)
    assert clean is not None
    return content, clean, read_silently


@pytest.mark.parametrize("form", FORMATS)
def test_any_damage_ends_in_a_message_or_a_matrix(sample, form):
    content, _, read = sample
    chance, refused = random.Random(SEED), 0
    for _ in range(EXAMPLES):
        damaged = content
        for _ in range(chance.choice([1, 1, 2, 5])):
            at, other = (chance.randrange(len(damaged) + 1) for _ in range(2))
            scrap = chance.choice([b"", chance.choice(SCRAPS), damaged[other : other + 20]])
            damaged = (
                damaged[:at] + scrap + damaged[at + chance.choice([0, 1, len(scrap), 9, 9999]) :]
            )
        refused += read(damaged) is None
    assert refused > EXAMPLES // 10


@pytest.mark.parametrize("form", TEXTS)
def test_spoilt_number_is_noticed(sample, form):
    content, clean, read = sample
    chance, digits = random.Random(SEED), [found.end() for found in re.finditer(rb"\d", content)]
    for _ in range(EXAMPLES):
        at = chance.choice(digits)
        damaged = (
            content[:at] + chance.choice([b"?", b"O", b"..", b"_0", b"-+", b"\xff"]) + content[at:]
        )
        matrix = read(damaged)
        assert matrix is None or np.array_equal(matrix, clean), damaged


@pytest.mark.parametrize("form", WITH_COUNTS)
def test_lost_or_repeated_line_is_noticed(sample, form):
    content, clean, read = sample
    lines = content.splitlines(keepends=True)
    for at in random.Random(SEED).sample(range(len(lines)), min(len(lines), EXAMPLES // 3)):
        for damaged in (lines[:at], lines[:at] + lines[at + 1 :], lines[: at + 1] + lines[at:]):
            matrix = read(b"".join(damaged))
            assert matrix is None or np.array_equal(matrix, clean), b"".join(damaged)
