import os
import signal
import socket
import subprocess
import sys
import threading
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import psutil
import pytest
from threadpoolctl import threadpool_info

import gemcmc as gm
from gemcmc.cli import main
from gemcmc.studies import Estimator, Study, workers

LOOPBACK = "127.0.0.1"
QUIET = {"seed": 5, "progress": False}


def mixed_study(*more):
    """Batched and single fits, a drawn truth, missing estimates, and a lambda."""
    return Study(
        truth={"alpha": gm.Gamma(shape=8, rate=4), "lam": 1},
        n=8,
        schemes=[gm.schemes.TypeII(6), gm.schemes.TypeI(0.5)],
        estimators=[
            Estimator("mle", known="lam"),
            Estimator("integrate", known="lam"),
            lambda data, rng: {"alpha": 1 + rng.random(), "lam": 1 / data.lower.mean()},
            *more,
        ],
        quantities=["alpha", gm.MeanLife()],
    )


@pytest.fixture(scope="module")
def serial():
    table = mixed_study().run(170, workers=1, **QUIET)
    assert table["missing"].any()
    return table


class LastFirst(Executor):
    """Runs its tasks four at a time, in reverse."""

    def __init__(self):
        self.held = []

    def submit(self, function, *arguments):
        self.held.append((future := Future(), function, arguments))
        if len(self.held) == 4:
            while self.held:
                waiting, function, arguments = self.held.pop()
                waiting.set_result(function(*arguments))
        return future


@pytest.mark.parametrize("chunk_size", [1, 77, 10**6])
def test_the_chunk_size_changes_no_bit(serial, chunk_size):
    assert mixed_study().run(170, workers=1, chunk_size=chunk_size, **QUIET).equals(serial)


def test_the_order_of_finishing_changes_no_bit(serial):
    assert mixed_study().run(170, executor=LastFirst(), workers=1, **QUIET).equals(serial)


def test_threads_change_no_bit_and_leave_blas_as_it_was(serial):
    before = threadpool_info()
    with ThreadPoolExecutor(3) as pool:
        assert mixed_study().run(170, executor=pool, **QUIET).equals(serial)
        assert pool.submit(int).result() == 0  # still the user's to use
    assert threadpool_info() == before


def test_the_standard_process_pool_changes_no_bit(serial):
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        assert mixed_study().run(170, executor=pool, chunk_size=100, **QUIET).equals(serial)


def test_a_long_study_moves_to_the_local_cores_by_itself(serial, monkeypatch):
    monkeypatch.setattr(workers, "_TRIAL_SECONDS", 0)
    monkeypatch.setattr(workers, "_WORTH_STARTING_SECONDS", 0)
    monkeypatch.setattr("loky.cpu_count", lambda: 2)

    def pid(data):
        return {"alpha": os.getpid(), "lam": 1}

    table, raw = mixed_study(pid).run(170, keep=True, **QUIET)
    assert table.query("estimator != 'pid'").reset_index(drop=True).equals(serial)
    pids = set(raw.query("estimator == 'pid' and quantity == 'alpha'")["estimate"].astype(int))
    assert os.getpid() in pids
    assert len(pids) > 1
    assert not any(map(psutil.pid_exists, pids - {os.getpid()}))


def test_a_study_that_cannot_be_pickled_stays_here_or_says_so(monkeypatch):
    lock = threading.Lock()
    study = Study(truth={"alpha": 2, "lam": 1}, n=5, estimators=lambda data: lock and None)
    with pytest.raises(gm.GemcmcError, match="workers=1"):
        study.run(30, workers=2)
    monkeypatch.setattr(workers, "_TRIAL_SECONDS", 0)
    monkeypatch.setattr(workers, "_WORTH_STARTING_SECONDS", 0)
    with pytest.warns(gm.GemcmcWarning, match="one core"):
        assert study.run(30, progress=False)["missing"].tolist() == [30, 30]


def test_a_local_worker_that_dies_is_reported():
    study = Study(truth={"alpha": 2, "lam": 1}, n=5, estimators=lambda data: os._exit(1))
    with pytest.raises(gm.GemcmcError, match="workers were lost"):
        study.run(30, workers=2, progress=False)


def test_a_script_needs_no_guard_and_its_workers_end_when_it_is_killed(tmp_path):
    (tmp_path / "script.py").write_text(
        "import os, time, gemcmc as gm\n"
        "def slow(data):\n"
        "    print(os.getpid(), flush=True)\n"
        "    time.sleep(600)\n"
        "gm.studies.Study(truth={'alpha': 2, 'lam': 1}, n=5, estimators=slow).run(10, workers=2)\n"
    )
    command = [sys.executable, tmp_path / "script.py"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as script:
        worker = int(script.stdout.readline())
        script.kill()
        script.communicate(timeout=60)  # the pipe closes once every worker has gone
    assert worker != script.pid


@pytest.fixture(scope="module")
def client():
    from distributed import Client, LocalCluster

    no_dashboard = {"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"}
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            processes=True,
            host=LOOPBACK,
            scheduler_port=0,
            dashboard_address=None,
            scheduler_kwargs=no_dashboard,
            silence_logs=50,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        processes = [psutil.Process(), *map(psutil.Process, client.run(os.getpid).values())]
        sockets = [each for process in processes for each in process.net_connections()]
        assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {LOOPBACK}
        yield client


def test_dask_by_client_changes_no_bit(serial, client):
    assert mixed_study().run(170, executor=client, **QUIET).equals(serial)
    assert client.status == "running"


def test_dask_by_address_on_the_command_line_changes_no_bit(client, tmp_path):
    command = ["study", "kundu-gupta", "--replications", "6", "--seed", "3", "--csv"]
    assert main([*command, str(tmp_path / "here.csv"), "--workers", "1"]) == 0
    assert (
        main([*command, str(tmp_path / "dask.csv"), "--scheduler", client.scheduler.address]) == 0
    )
    assert (tmp_path / "dask.csv").read_bytes() == (tmp_path / "here.csv").read_bytes()


def test_dask_changes_no_bit_when_a_worker_is_killed_midway(client, tmp_path):
    calls, victim, here = tmp_path / "calls", tmp_path / "victim", os.getpid()

    def fatal(data):
        if os.getpid() != here:
            with calls.open("a") as file:
                file.write(".")
                count = file.tell()
            if count >= 140 and not victim.exists():
                victim.write_text(str(os.getpid()))
                os.kill(os.getpid(), signal.SIGKILL)
        return {"alpha": data.lower.sum(), "lam": 1}

    before = set(client.run(os.getpid).values())
    table = mixed_study(fatal).run(170, executor=client, **QUIET)
    assert table.equals(mixed_study(fatal).run(170, workers=1, **QUIET))
    assert int(victim.read_text()) in before - set(client.run(os.getpid).values())


def test_an_address_where_no_scheduler_listens_is_reported(monkeypatch):
    monkeypatch.setattr(workers, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as unanswered:
        unanswered.bind((LOOPBACK, 0))
        with pytest.raises(gm.GemcmcError, match="No Dask scheduler answers"):
            mixed_study().run(10, executor=f"tcp://{LOOPBACK}:{unanswered.getsockname()[1]}")
