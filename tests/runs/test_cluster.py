"""Real Dask clusters on loopback."""

import logging
import math
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from types import SimpleNamespace

import dask
import psutil
import pytest
from distributed import Client, LocalCluster, Security

import dkengine as dk
from dkengine.runs import cluster as cluster_module
from dkengine.runs import dispatch
from dkengine.runs.pool_interface import Outage, Pool
from tests.runs.processes import python
from tests.runs.small import BATCH, SMALL, assert_same

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}
# Workers in this process start at once, and still talk to the scheduler over a socket.
THREADS = LOOPBACK | {"processes": False, "protocol": "tcp", "threads_per_worker": 1}
WORKER = ["-m", "distributed.cli.dask_worker", "--no-nanny", "--nthreads", "1", "--no-dashboard"]
WORKER += ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]
ENDLESS = 10**12


@pytest.fixture(autouse=True)
def time_to_connect(monkeypatch):
    """A busy machine may need longer than a user is asked to wait for an address."""
    monkeypatch.setattr(cluster_module, "CONNECT_SECONDS", 120)


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setenv("DKENGINE_CLUSTER_SECONDS", "1")
    monkeypatch.setattr(dispatch, "NOTICE_SECONDS", 0.2)
    monkeypatch.setattr(cluster_module, "ANSWER_SECONDS", 120)  # a busy machine is no outage


def process(*arguments, **options):
    """Its output is not piped unless that is asked for, since an unread pipe would block it."""
    return python(*arguments, **{"stdout": None, "stderr": None} | options)


def once_saved(file, action):
    """Calls `action` on another thread when the file has some paths."""

    def watch():
        deadline = time.monotonic() + 120
        while time.monotonic() < deadline and not (file.exists() and dk.open_result(file).paths):
            time.sleep(0.1)
        action()

    threading.Thread(target=watch, daemon=True).start()


def assert_saved_and_right(file):
    saved = dk.open_result(file)
    assert saved.paths > 0
    assert_same(saved, dk.run(SMALL, saved.paths))


def test_a_killed_worker_loses_no_batch_and_counts_none_twice():
    paths = 24 * BATCH + 5
    expected = dk.run(SMALL, paths)
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as cluster,
        Client(cluster) as client,
    ):
        processes, victim = client.run(os.getpid), None
        for result in dk.iterate(SMALL, paths, executor=client):
            busy = [worker for worker, tasks in client.processing().items() if tasks]
            if victim is None and busy:
                assert result.paths < paths / 2
                victim = psutil.Process(processes[busy[0]])
                victim.kill()
        assert not victim.is_running()
        assert_same(result, expected)
        by_address = dk.run(SMALL, BATCH + 1, executor=cluster.scheduler_address)
        assert_same(by_address, dk.run(SMALL, BATCH + 1))


def test_a_scheduler_without_workers(impatient):
    with LocalCluster(n_workers=0, **LOOPBACK) as cluster, pytest.raises(dk.InputError) as caught:
        dk.run(SMALL, 10, executor=cluster)
    assert "no workers" in caught.value.problem


@pytest.mark.parametrize("as_client", [False, True])
def test_an_adaptive_cluster_starts_with_no_worker(as_client):
    with LocalCluster(n_workers=0, **THREADS) as cluster, Client(cluster) as client:
        cluster.adapt(minimum=0, maximum=1, interval="100ms")
        result = dk.run(SMALL, BATCH + 1, executor=client if as_client else cluster)
    assert_same(result, dk.run(SMALL, BATCH + 1))


def test_an_adaptive_cluster_is_given_enough_tasks_to_grow():
    with (
        LocalCluster(n_workers=1, **THREADS) as cluster,
        cluster_module.cluster_pool(cluster, None) as pool,
    ):
        pool.submit(time.sleep, 0.3).result()  # so that the scheduler knows how long they take
        for _ in range(pool.most_in_flight()):
            last = pool.submit(time.sleep, 0.3)
        while cluster.scheduler.adaptive_target() <= 1:
            assert not last.done()
            time.sleep(0.05)


def test_tls_by_cluster_client_and_address(tmp_path):
    security, expected = Security.temporary(), dk.run(SMALL, 10)
    options = THREADS | {"protocol": "tls", "security": security}
    with LocalCluster(n_workers=1, **options) as cluster, Client(cluster) as client:
        for executor in (cluster, client):
            assert_same(dk.run(SMALL, 10, executor=executor), expected)
        with pytest.raises(dk.InputError, match=r"certificates.*distributed\.comm\.tls"):
            dk.run(SMALL, 10, executor=cluster.scheduler_address)
        pems = {
            "ca-file": security.tls_ca_file,
            "client.cert": security.tls_client_cert,
            "client.key": security.tls_client_key,
        }
        for key, pem in pems.items():
            (tmp_path / key).write_text(pem)
        with dask.config.set({f"distributed.comm.tls.{key}": str(tmp_path / key) for key in pems}):
            assert_same(dk.run(SMALL, 10, executor=cluster.scheduler_address), expected)


def test_a_refused_client_is_closed_at_once(monkeypatch):
    """Dask's own finaliser would close it later, and may then wait for a lock for ever."""
    clients, start = [], Client.start
    monkeypatch.setattr(
        Client, "start", lambda new, **how: clients.append(new) or start(new, **how)
    )
    with pytest.raises(dk.InputError, match="certificates"):
        dk.run(SMALL, 10, executor="tls://127.0.0.1:1")
    assert [client.status for client in clients] == ["closed"]


def test_a_late_worker_with_an_older_dkengine_is_named_and_the_run_saved(tmp_path):
    (tmp_path / "dkengine").mkdir()
    (tmp_path / "dkengine/__init__.py").touch()
    file = tmp_path / "run.nc"
    with LocalCluster(n_workers=1, **THREADS) as cluster, ExitStack() as stack:
        command = [*WORKER, cluster.scheduler_address, "--name", "late"]

        def replace_the_worker():
            cluster.scale(0)
            stack.enter_context(process(*command, cwd=tmp_path))

        once_saved(file, replace_the_worker)
        with pytest.raises(dk.InputError) as caught:
            dk.run(SMALL, ENDLESS, executor=cluster, out=file, checkpoint=0.1)
        (late,) = (a for a, worker in cluster.scheduler.workers.items() if worker.name == "late")
    assert caught.value.problem.startswith(f"the worker {late} has another version of dkengine")
    assert_saved_and_right(file)


def test_losing_every_worker_is_reported_and_saved(impatient, tmp_path, capsys):
    file = tmp_path / "run.nc"
    with LocalCluster(n_workers=1, **THREADS) as cluster:
        once_saved(file, lambda: cluster.scale(0))
        with pytest.raises(dk.InputError, match="has no workers, after 1 s"):
            dk.run(SMALL, ENDLESS, executor=cluster.scheduler_address, out=file, checkpoint=0.1)
    assert capsys.readouterr().err.count("The scheduler has no workers. Waiting for up to 1 s") == 1
    assert_saved_and_right(file)


def test_requested_workers_are_awaited_without_limit(impatient, monkeypatch):
    monkeypatch.setattr(LocalCluster, "requested", {"a job in a queue"})
    with (
        LocalCluster(n_workers=0, **THREADS) as cluster,
        cluster_module.cluster_pool(cluster, None) as pool,
    ):
        assert pool.outage().seconds == math.inf


def test_a_run_goes_on_after_an_outage(impatient):
    notices, workers_are_back = [], threading.Event()

    def submit(function, *arguments):
        return threads.submit(lambda: workers_are_back.wait(60) and function(*arguments))

    def on_stall(notice):
        notices.append(notice)
        workers_are_back.set()

    outage = Outage("nobody works", "", math.inf)
    pool = Pool(submit, lambda: 1, True, outage=lambda: outage)
    with ThreadPoolExecutor(1) as threads:
        arrivals = dispatch.deliveries(pool, SMALL, 1, {"linearised": 0}, 10, False, on_stall)
        (delivery,) = filter(None, arrivals)
    assert (notices, delivery.tally.paths("linearised")) == (["Nobody works. Waiting."], 10)


def test_time_in_which_the_run_was_suspended_is_no_outage(monkeypatch):
    clock, notices = SimpleNamespace(seconds=0.0), []
    monkeypatch.setattr(dispatch, "time", SimpleNamespace(monotonic=lambda: clock.seconds))
    pool = Pool(pytest.fail, lambda: 1, True, outage=lambda: Outage("no answer", "wait", 60))
    timer = dispatch._OutageTimer(pool, notices.append)
    clock.seconds = 3600
    timer.check()
    assert not notices
    with pytest.raises(dk.InputError, match="no answer, after 60 s"):
        for clock.seconds in range(3601, 3700):
            timer.check()
    assert (clock.seconds, notices) == (3660, ["No answer. Waiting for up to 60 s."])


@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="needs POSIX signals")
@pytest.mark.slow
def test_a_frozen_scheduler_is_reported_and_ctrl_c_still_works(tmp_path):
    file, contact = tmp_path / "run.nc", tmp_path / "scheduler.json"
    (tmp_path / "small.toml").write_text(SMALL.to_toml(), encoding="utf-8")
    command = ["-m", "distributed.cli.dask_scheduler", "--host", "127.0.0.1", "--port", "0"]
    command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--scheduler-file", contact]
    with ExitStack() as stack:
        scheduler = stack.enter_context(process(*command))
        with Client(scheduler_file=str(contact), set_as_default=False) as client:
            address = client.scheduler.address
        stack.enter_context(process(*WORKER, address))
        command = ["-m", "dkengine", "run", tmp_path / "small.toml", "--paths", "1e12"]
        command += ["--scheduler", address, "--out", file, "--checkpoint", "0.1"]
        run = stack.enter_context(process(*command, stderr=subprocess.PIPE))
        once_saved(file, lambda: scheduler.send_signal(signal.SIGSTOP))
        assert any("The scheduler does not answer" in line for line in run.stderr)
        run.send_signal(signal.SIGINT)
        assert run.wait(30) == 130  # with the scheduler still frozen
        assert "Traceback" not in run.stderr.read()
    assert_saved_and_right(file)


def test_an_unreachable_scheduler(monkeypatch, tmp_path):
    monkeypatch.setattr(cluster_module, "CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(dk.InputError, match="no Dask scheduler answers"):
            dk.run(SMALL, 10, executor=address, out=tmp_path / "run.nc")
    assert not os.listdir(tmp_path)


def test_the_missing_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(dk.InputError, match=r"pip install '\.\[cluster\]' in a clone"):
        dk.run(SMALL, 10, executor="unused")


def test_walls_forces_and_a_python_function_reach_the_workers():
    experiment = dk.Experiment.load("sedimentation").replace(
        particles=200, cells=8, potential=lambda x: x**2, force="0.1*x"
    )
    with LocalCluster(n_workers=1, **THREADS) as cluster, Client(cluster) as client:
        there = dk.run(experiment, 32, executor=client)
    here = dk.run(experiment, 32)
    assert (there.rows(), there.mean_rows()) == (here.rows(), here.mean_rows())
