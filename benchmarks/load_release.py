"""The server's processor time for each tab, beside that of the first release.

python -m benchmarks.load_release [--sampling] [FOLDER]
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.driving import ROOT
from benchmarks.measure import print_rows

RELEASE = "34daeec"
TARGET = 1 / 3


def costs(folder: Path, sampling: bool) -> Iterator[tuple[str, float]]:
    command = [sys.executable, "-P", str(ROOT / "benchmarks/load_costs.py")]
    variables = os.environ | {"PYTHONPATH": str(folder)}
    with subprocess.Popen(
        command + ["sampling"] * sampling, cwd=folder, env=variables, stdout=subprocess.PIPE
    ) as process:
        yield from map(json.loads, process.stdout or ())
    if process.returncode:
        sys.exit(f"The measurement in {folder} failed.")


def rows(release: Path, sampling: bool) -> Iterator[list[str]]:
    before = {}
    for name, milliseconds in costs(release, sampling):
        print(f"Release {RELEASE}, {name}: {milliseconds:.1f} ms", flush=True)
        before[name] = milliseconds
    yield ["processor time for", "release", "now", "ratio", "target"]
    for name, milliseconds in costs(ROOT, sampling):
        ratio = milliseconds / before[name]
        target = "" if "opening" in name else "≤ 1/3" + ", missed" * (ratio > TARGET)
        yield [name, f"{before[name]:.1f} ms", f"{milliseconds:.1f} ms", f"{ratio:.2f}", target]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="of the release; by default from git")
    parser.add_argument("--sampling", action="store_true", help="with ensembles of the usual size")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        if options.folder is None:
            archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
            subprocess.run(["tar", "-x", "-C", temporary], input=archive, check=True)
        print_rows(rows(Path(options.folder or temporary).resolve(), options.sampling))


if __name__ == "__main__":
    main()
