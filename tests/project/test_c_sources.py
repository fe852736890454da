"""The C compiles without warnings on this stack, and follows the same layers as the Python."""

import re
import tomllib

import pytest
from support.processes import ROOT, launch

from skewsvd_slepc._bridge import build
from skewsvd_slepc._bridge.stack import locate

PACKAGE = ROOT / "skewsvd_slepc"
GENERATED = "configuration.h"
HOSTS = [*ROOT.glob("examples/*.c"), *ROOT.glob("tests/**/*.c")]

# The callbacks in the tests' hosts do not mark their unused parameters, as a user's would not.
EXCUSED_WARNINGS = {"hosts": ["-Wno-unused-parameter"]}


def heights():
    """Each layer's height, from import-linter's contract. Layers side by side have the same."""
    contracts = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]
    (lines,) = (each["layers"] for each in contracts["contracts"] if each["type"] == "layers")
    return {name: height for height, line in enumerate(lines[::-1]) for name in line.split(" | ")}


def forbidden(uses):
    """Those of the triples (user, what, owner) whose owner is in a layer above or beside."""
    height, found = heights(), []
    for user, what, owner in uses:
        user_layer, owner_layer = (path.relative_to(PACKAGE).parts[0] for path in (user, owner))
        if user_layer != owner_layer and height[user_layer] <= height[owner_layer]:
            found.append(f"{user.relative_to(PACKAGE)} uses {what} of {owner_layer}")
    return found


def includes():
    for source in PACKAGE.rglob("*.[ch]"):
        for name in re.findall(r'^\s*#\s*include\s*"(.+?)"', source.read_text(), re.MULTILINE):
            if name != GENERATED:
                places = (folder / name for folder in (source.parent, PACKAGE / "_bridge"))
                yield source, name, next(place for place in places if place.exists()).resolve()


def compile_strictly(sources, folder):
    """Returns each source's object file. Warnings in others' headers are not ours to mend."""
    petsc = locate("petsc")
    compiler, flags = build._toolchain(petsc, locate("slepc"))
    flags = [re.sub("^-I", "-isystem", flag) for flag in flags]
    # Some warnings need the optimizer. Debugging information would only take time.
    flags += ["-O2", "-g0", "-Wall", "-Wextra", "-Werror", f"-I{folder}", f"-I{PACKAGE}/_bridge"]
    (folder / GENERATED).write_text(build._configuration(petsc))
    objects = {source: folder / f"{k}.o" for k, source in enumerate(sources)}
    for source, target in objects.items():
        excused = EXCUSED_WARNINGS.get(source.parent.name, [])
        launch(*compiler, *flags, *excused, "-c", source, "-o", target)
    return objects


def calls(objects):
    def symbols(source, which):
        listing = launch("nm", "--portability", "--extern-only", which, objects[source]).stdout
        return [line.split()[0] for line in listing.splitlines()]

    owners = {name: source for source in objects for name in symbols(source, "--defined-only")}
    for source in objects:
        for name in owners.keys() & symbols(source, "--undefined-only"):
            yield source, name, owners[name]


def test_includes_follow_the_layers():
    uses = list(includes())
    assert uses
    assert forbidden(uses) == []


def test_no_warnings_and_calls_follow_the_layers(tmp_path):
    uses = list(calls(compile_strictly(PACKAGE.rglob("*.c"), tmp_path)))
    assert uses
    assert forbidden(uses) == []


def test_no_warnings_in_the_host_programs(tmp_path):
    assert compile_strictly(HOSTS, tmp_path)


@pytest.mark.parametrize(
    ("owner", "allowed"),
    [("_vectors", True), ("_lanczos", True), ("_problem", False), ("_plugin", False)],
)
def test_a_layer_may_use_only_itself_and_those_below(owner, allowed):
    use = PACKAGE / "_lanczos/steps.c", "Function", PACKAGE / owner / "other.c"
    assert (forbidden([use]) == []) == allowed
