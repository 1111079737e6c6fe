"""A real Dask cluster of worker processes on loopback."""

import logging
import os
import socket
import sys

import psutil
import pytest
from distributed import Client, LocalCluster

import dkengine as dk
from dkengine.runs import cluster as cluster_module
from tests.runs.small import BATCH, SMALL, assert_same

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.CRITICAL}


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


def test_a_scheduler_without_workers(monkeypatch):
    monkeypatch.setattr(cluster_module, "WORKER_SECONDS", 0.2)
    with LocalCluster(n_workers=0, **LOOPBACK) as cluster, pytest.raises(dk.InputError) as caught:
        dk.run(SMALL, 10, executor=cluster)
    assert "no workers" in caught.value.problem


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
    with pytest.raises(dk.InputError, match=r"dkengine\[cluster\]"):
        dk.run(SMALL, 10, executor="unused")
