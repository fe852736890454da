"""The examples check themselves against known answers; the manual's snippets and benchmarks run."""

import sys

import pytest
from support.harness import needs_lu
from support.processes import ROOT, launch, shared


@pytest.mark.parametrize(
    "name", ["kitaev_chain", "directed_clusters", pytest.param("gyroscopic", marks=needs_lu)]
)
def test_example(name):
    assert launch(sys.executable, ROOT / "examples" / f"{name}.py").stderr == ""


def test_quickstart_problem():
    flags = ["-svd_type", "sslbd", "-svd_nsv", 12]
    assert launch(
        sys.executable, ROOT / "examples/advection.py", *flags, ranks=2
    ).stdout.startswith("sslbd on")


def test_papers_tables():
    script = ROOT / "benchmarks/paper.py"
    output = launch(sys.executable, script, shared("matrices"), "--quick").stdout
    rows = {
        row[1].strip(): row[3:-1]
        for row in (line.split("|") for line in output.splitlines())
        if len(row) > 3
    }
    paper, ours, probed, unprobed = map(int, rows["products"])
    assert [int(cell) for cell in rows["cases right"][1:]] == [42] * 3
    assert ours <= paper == 5968
    assert probed <= 1.5 * unprobed
