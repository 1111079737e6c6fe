"""The project installed elsewhere, beside this environment's libraries."""

import asyncio
import json
import os
import shutil
import signal
import subprocess
import sys

import pytest
from tornado.websocket import WebSocketClosedError

from benchmarks.driving import ROOT
from benchmarks.load_server import dkengine_serve
from benchmarks.load_student import Student

PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
ALONE = ["--no-deps", "--no-index", "--no-build-isolation"]


def files(folder):
    paths = (path for path in folder.rglob("*") if path.is_file())
    return {str(path.relative_to(folder)) for path in paths if "__pycache__" not in path.parts}


def install(requirement, target):
    command = [*PIP, "install", *ALONE, "--no-compile", "--target", target, requirement]
    subprocess.run(command, check=True)
    return target


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree as a repository of its own, so that uncommitted changes are tested."""
    folder = tmp_path_factory.mktemp("repository")
    for name in ("app", "dkengine"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for path in filter(os.path.isfile, ROOT.iterdir()):
        if path.name != ".git":
            shutil.copy(path, folder)
    git = ["git", "-C", folder, "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for step in (["init", "-q"], ["add", "."], ["commit", "-qm", "Test", "--no-gpg-sign"]):
        subprocess.run([*git, *step], check=True)
    return folder


@pytest.fixture(scope="module")
def installed(repository, tmp_path_factory):
    """From a wheel."""
    folder = tmp_path_factory.mktemp("wheel")
    subprocess.run([*PIP, "wheel", *ALONE, "--wheel-dir", folder, repository], check=True)
    (wheel,) = folder.glob("*.whl")
    target = install(wheel, folder / "target")
    # The checkout's compiled kernels, to save compiling them again.
    for kernels in (ROOT / "dkengine").glob("*/__pycache__"):
        for path in kernels.glob("*.nbc"):
            (place := target / kernels.relative_to(ROOT)).mkdir(exist_ok=True)
            shutil.copy(path, place)
    return target


def test_the_wheel_holds_everything_and_claims_one_name(installed, repository):
    names = {path.name for path in installed.iterdir() if path.suffix != ".dist-info"}
    assert names == {"bin", "dkengine"}
    dashboard = {os.path.join("app", name) for name in files(repository / "app")}
    assert files(installed / "dkengine") == files(repository / "dkengine") | dashboard


def test_a_git_url_installs_the_same_files(installed, repository, tmp_path):
    target = install(f"git+{repository.as_uri()}", tmp_path)
    assert {path.name for path in target.iterdir()} == {path.name for path in installed.iterdir()}
    assert files(target / "dkengine") == files(installed / "dkengine")
    for name in (*files(target / "dkengine"), "../bin/dkengine"):
        found, expected = (folder / "dkengine" / name for folder in (target, installed))
        assert found.read_bytes() == expected.read_bytes()


@pytest.fixture
def command(installed, monkeypatch):
    """With the libraries in reach, but not the checkout, which the .pth files would add."""
    libraries = [path for path in sys.path if path.endswith("-packages")]
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(installed), *libraries]))
    return [sys.executable, "-S", installed / "bin/dkengine"]


def test_run_works_elsewhere(command, tmp_path):
    arguments = ["run", "narrow-well", "--paths", "64", "--json"]
    assert json.loads(subprocess.check_output([*command, *arguments], cwd=tmp_path))["paths"] == 64


def test_serve_works_elsewhere_and_stops_while_sampling(command, tmp_path, capfd, monkeypatch):
    async def visit(server):
        student = await Student.join(f"{server.url}?budget=16", empty_cache=True)
        await student.until(lambda: student.sampled)
        server.process.send_signal(signal.SIGTERM)
        with pytest.raises(WebSocketClosedError):
            await student.until(lambda: False)
        student.leave()

    monkeypatch.setenv("DKENGINE_MAX_TAB", "30")
    with dkengine_serve(command=command, folder=tmp_path) as server:
        asyncio.run(visit(server))
        assert server.process.wait(60) == 0
    warning = "Warning: DKENGINE_MAX_TAB has no effect; did you mean DKENGINE_MAX_TABS?\n"
    assert capfd.readouterr().err == warning
