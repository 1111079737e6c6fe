"""The parts of the container image that can be checked without building it."""

import runpy
import tomllib

from packaging.requirements import Requirement

from benchmarks.driving import ROOT

levels = runpy.run_path(str(ROOT / "docker/levels.py"))


def test_a_processor_gets_the_best_level_that_it_has_in_full():
    haswell = dict.fromkeys(levels["LEVELS"]["x86-64-v3"].split(), True)
    assert levels["supported"](haswell) == ["x86-64-v3", "generic"]
    for features in (haswell | {"avx2": False}, haswell | {"fma": False}, {"neon": True}, {}):
        assert levels["supported"](features) == ["generic"]


def test_the_levels_name_features_as_llvm_does():
    known = levels["host_features"]()
    needed = levels["LEVELS"]["x86-64-v3"].split()
    assert [name in known for name in needed] == ["sse2" in known] * len(needed)


def test_the_pins_cover_the_dependencies_and_hold_no_addresses():
    text = (ROOT / "docker/constraints.txt").read_text(encoding="utf-8")
    assert "://" not in text
    pins = [Requirement(line) for line in text.splitlines() if not line.startswith("#")]
    assert {specifier.operator for pin in pins for specifier in pin.specifier} == {"=="}
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    for wanted in map(Requirement, project["dependencies"]):
        versions = [s.version for pin in pins if pin.name == wanted.name for s in pin.specifier]
        assert versions, f"{wanted.name} is not pinned: renew docker/constraints.txt"
        assert all(version in wanted.specifier for version in versions)
