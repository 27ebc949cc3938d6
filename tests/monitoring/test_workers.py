"""Real processes: local workers, and a Dask cluster on the loopback interface."""

import json
import shutil
import socket
import subprocess
import sys
import time

import pytest
from batches import after_records, field, hourly, job_file, run, stored

from yure import InputError
from yure._core.threads import thread_count
from yure._monitoring import cluster
from yure._monitoring.local import Worker
from yure._monitoring.tasks import unfit

psutil = pytest.importorskip("psutil")

COUNT = 8
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
# Dask names its in-process channels by the machine's outward address, which it finds by a route to the internet.
DASK = """
import distributed.comm.inproc, dask.__main__
distributed.comm.inproc.global_manager._ip = "127.0.0.1"
dask.__main__.main()
"""


@pytest.fixture
def job(tmp_path):
    hourly(tmp_path / "records", [1] * COUNT)
    return job_file(tmp_path)


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def workers_of(pid=None):
    return [child for child in psutil.Process(pid).children() if is_running(child) and "-P" in child.cmdline()]


def is_running(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_a_killed_run_loses_nothing_and_leaves_no_worker(job, tmp_path, in_process):
    """The run is a user's script, without a __main__ guard."""
    (tmp_path / "script.py").write_text("import yure\nyure.batch('job.toml', out='out', workers=1)\n")
    out = tmp_path / "out"
    with subprocess.Popen([sys.executable, "script.py"], cwd=tmp_path) as script:
        try:
            wait_until(lambda: len(stored(out)) >= 2 or script.poll() is not None)
            (worker,) = workers_of(script.pid)
        finally:
            script.kill()
    wait_until(lambda: not is_running(worker))
    before = stored(out)
    result = run(job, out)
    assert sum(field(result, "reused")) == len(before) >= 2
    assert before.items() <= stored(out).items() and "failed" not in field(result, "status")


def test_a_killed_worker_is_replaced_and_each_keeps_to_its_cores(job, tmp_path):
    before, environments = {}, []

    def kill_one():
        before.update(stored(tmp_path / "out"))
        environments.extend(worker.environ() for worker in workers_of())
        workers_of()[0].kill()

    with after_records(2, kill_one):
        result = run(job, tmp_path / "out", workers=2)
    assert len(result.records) == COUNT and "failed" not in field(result, "status")
    assert len(before) >= 2 and before.items() <= stored(tmp_path / "out").items()
    share = str(max(1, thread_count() // 2))
    limits = [[each[f"{key}_THREADS"] for key in ("YURE", "POLARS_MAX", "OPENBLAS_NUM")] for each in environments]
    assert limits == [[share, share, "1"]] * 2
    assert not workers_of()


@pytest.mark.skipif(not shutil.which("false"), reason="needs a program that only fails")
def test_a_task_that_ends_every_worker_is_given_up(monkeypatch):
    monkeypatch.setattr(sys, "executable", shutil.which("false"))
    assert "died on every attempt (exit status 1)" in json.loads(Worker(1).ask("{}"))["cause"]


@pytest.fixture
def dask_client_on_loopback(monkeypatch):
    inproc = pytest.importorskip("distributed.comm.inproc")
    monkeypatch.setattr(inproc.global_manager, "_ip", "127.0.0.1")


@pytest.fixture
def dask_cluster(tmp_path, dask_client_on_loopback):
    """The scheduler's address and its two workers' processes."""
    contact, processes = tmp_path / "scheduler.json", []

    def start(*arguments):
        command = [sys.executable, "-c", DASK, *arguments, *LOOPBACK, "--scheduler-file", contact]
        processes.append(subprocess.Popen(command, stderr=subprocess.DEVNULL))

    try:
        start("scheduler", "--port", "0")
        for _ in range(2):
            start("worker", "--nthreads", "1", "--no-nanny", "--local-directory", tmp_path / "dask")
        wait_until(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        with cluster.require_dask().Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_dask_gives_the_same_answers_though_a_worker_is_killed(job, tmp_path, dask_cluster, in_process):
    (address, workers), out, before = dask_cluster, tmp_path / "out", {}
    (tmp_path / "records/broken.csv").write_text("")

    def kill_one():
        before.update(stored(out))
        workers[0].kill()

    with after_records(3, kill_one):
        result = run(job, out, scheduler=address)
    assert not in_process and not workers_of(workers[1].pid)
    assert len(before) >= 2 and before.items() <= stored(out).items()
    local = run(job)
    assert field(result, "status") == field(local, "status") and "is empty" in result.records[-1]["cause"]
    for ours, theirs in zip(result.records[:-1], local.records, strict=False):
        assert ours["quantities"]["mode1.frequency"] == pytest.approx(theirs["quantities"]["mode1.frequency"], abs=1e-9)
    with pytest.raises(InputError, match="cannot see"), cluster.connected(address, tmp_path / "not shared"):
        pass


def test_a_scheduler_that_does_not_answer(job, dask_client_on_loopback, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECTING", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match=r"cannot be reached.*dask scheduler"):
            run(job, scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")


def test_without_dask_the_install_command_is_given(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    outcome = cli("batch", "job.toml", "--scheduler", "tcp://127.0.0.1:8786")
    assert outcome.exit_code == 2 and "pip install 'yure[cluster]'" in outcome.stderr


def test_a_worker_with_another_version_is_unfit(tmp_path):
    assert "Install the same version" in unfit(str(tmp_path), "0.0")
