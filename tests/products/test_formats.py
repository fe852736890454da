"""The packed formats' kernels, on each path that this processor has."""

import shutil
import sys
from pathlib import Path

import pytest
from kernel_trials import trial
from support.processes import ROOT, launch

from skewsvd_slepc._bridge import library
from skewsvd_slepc._products.kernels import formats

PATHS = {
    "DIAGONAL": ["portable", "AVX2", "AVX-512"],
    "ELLPACK": ["portable", "AVX2"],
    "GENERAL_TILES": ["portable"],
    "SYMMETRIC_TILES": ["portable"],
    "SKEW_TILES": ["portable", "AVX2"],
}


def test_random_patterns():
    kernels = formats.declare(library.loaded())
    ran = set().union(*(trial(kernels, seed) for seed in range(150, 400)))
    available = formats.PATHS[: kernels.skewsvd_widest_path() + 1]
    assert ran == {(name, path) for name in PATHS for path in PATHS[name] if path in available}


@pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc")
def test_under_address_sanitizer(tmp_path):
    runtime = Path(launch("gcc", "-print-file-name=libasan.so").stdout.strip())
    if not runtime.is_absolute():
        pytest.skip("gcc's AddressSanitizer is not installed")
    sources = (ROOT / "skewsvd_slepc/_products/kernels").glob("*.c")
    flags = ["-O1", "-shared", "-fPIC", "-fsanitize=address", "-Wall", "-Werror"]
    launch("gcc", *flags, *sources, "-o", tmp_path / "kernels.so")
    variables = {"LD_PRELOAD": runtime, "ASAN_OPTIONS": "detect_leaks=0"}
    script = Path(__file__).with_name("kernel_trials.py")
    finished = launch(sys.executable, script, tmp_path / "kernels.so", environment=variables)
    assert finished.stdout.split() == sorted(PATHS)
