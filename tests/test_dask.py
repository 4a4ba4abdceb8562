import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import pytest
from distributed import Client, LocalCluster
from support import SIX_POINT, assert_same, grid

import fastsubdiv as fs
from fastsubdiv.sweeps import workers

LOCAL = {
    "threads_per_worker": 1,
    "host": "127.0.0.1",
    "protocol": "tcp",
    "dashboard_address": "127.0.0.1:0",
}


@pytest.fixture(scope="module")
def client():
    with LocalCluster(n_workers=2, **LOCAL) as cluster, Client(cluster) as client:
        yield client


@pytest.fixture
def cluster():
    """One worker in this process, to be closed or added to."""
    with LocalCluster(n_workers=1, processes=False, **LOCAL) as cluster:
        yield cluster


def failure(executor, family=SIX_POINT, params=None):
    with pytest.raises(fs.MaskError) as caught:
        fs.sweep(family, params or grid(200, 100), executor=executor, chunk_size=16)
    assert "\n" not in str(caught.value)
    return str(caught.value)


def test_a_worker_is_killed_midway(client, tmp_path):
    marker, home = str(tmp_path / "killed"), os.getpid()

    def family(w, t):
        if os.getpid() != home and w[0] > 0 and not os.path.exists(marker):
            open(marker, "w").close()
            os.kill(os.getpid(), signal.SIGKILL)
        return [t, 0, -w - 3 * t, 0, 0.5 + w + 2 * t, 1, 0.5 + w + 2 * t, 0, -w - 3 * t, 0, t]

    result = fs.sweep(family, grid(200, 100), max_level=14, executor=client, out=tmp_path / "out")
    assert os.path.exists(marker)
    assert_same(result, fs.sweep(family, grid(200, 100), max_level=14))


def test_the_command_takes_a_scheduler(client, command):
    grid_options = ["--param", "w=-0.6:0.6:80", "--param", "t=-0.3:0.3:50"]
    status, _, _ = command(
        "sweep",
        SIX_POINT,
        *grid_options,
        "--scheduler",
        client.scheduler.address,
        "--save",
        "s.npz",
    )
    assert status == 0
    assert_same(fs.load("s.npz"), fs.sweep(SIX_POINT, grid(80, 50)))

    def started_a_pool():
        import numba.np.ufunc.parallel

        return numba.np.ufunc.parallel._is_initialized

    assert not any(client.run(started_a_pool).values())


def test_the_executor_of_a_client(client):
    result = fs.sweep(SIX_POINT, grid(20, 10), executor=client.get_executor())
    assert_same(result, fs.sweep(SIX_POINT, grid(20, 10)))


def test_an_exception_of_the_family_is_not_blamed_on_the_cluster(client):
    home = os.getpid()

    def family(w):
        if os.getpid() != home:
            raise FileNotFoundError("weights.txt")
        return [w, 1, 1 - w]

    with pytest.raises(FileNotFoundError, match="weights"):
        fs.sweep(family, {"w": [0.5]}, executor=client)


def test_a_worker_without_the_package():
    def uninstall():
        for name in [name for name in sys.modules if name.startswith("fastsubdiv.")]:
            del sys.modules[name]
        sys.modules["fastsubdiv"] = None

    with LocalCluster(n_workers=1, **LOCAL) as cluster, Client(cluster) as client:
        client.run(uninstall)
        message = failure(client)
    assert "fastsubdiv" in message and "install it on every worker" in message


@pytest.mark.parametrize("what", ["cluster", "client"])
def test_closing_midway_and_beforehand(cluster, what):
    def close():
        while not cluster.scheduler.tasks:
            time.sleep(0.01)
        (cluster if what == "cluster" else client).close()

    with Client(cluster, timeout=2) as client:
        (closer := threading.Thread(target=close)).start()
        assert "has closed" in failure(client)
        closer.join()
        assert "has closed" in failure(client)


def test_the_command_tells_of_a_closed_cluster_in_one_line(cluster):
    fs.sweep("four-point", {"w": [0]})  # with the kernel compiled, there is no notice
    command = [sys.executable, "-m", "fastsubdiv", "sweep", "four-point", "--chunk-size", "16"]
    command += ["--param", "w=0:1:1000000", "--scheduler", cluster.scheduler_address]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            while not cluster.scheduler.tasks and process.poll() is None:
                time.sleep(0.01)
            cluster.close()
            _, err = process.communicate(timeout=120)
        finally:
            process.kill()
    (line,) = [line for line in err.splitlines() if "no workers" not in line]
    assert process.returncode == 2 and "has closed" in line and "--out" in line


def test_workers_that_join_late_are_kept_busy(monkeypatch):
    threads = 4 * os.cpu_count() + 4
    monkeypatch.setattr(workers, "_RECOUNT_SECONDS", 0)
    # No task ends until every thread has one.
    everyone = threading.Barrier(threads, timeout=60)
    monkeypatch.setattr(fs, "everyone", everyone, raising=False)

    def family(w):
        if "Dask" in threading.current_thread().name:
            fs.everyone.wait()
        return [w, 1, 1 - w]

    def join():
        while not cluster.scheduler.tasks:
            time.sleep(0.01)
        cluster.scale(1)

    options = LOCAL | {"threads_per_worker": threads, "n_workers": 0, "processes": False}
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        threading.Thread(target=join).start()
        with pytest.warns(UserWarning, match="no workers"):
            result = fs.sweep(family, {"w": [0.5] * threads}, executor=client, chunk_size=1)
    assert (result.verdict == 1).all()


def test_a_broken_process_pool():
    with ProcessPoolExecutor(1, get_context("spawn"), os._exit, (1,)) as pool:
        assert "was killed" in failure(pool)
        assert "was killed" in failure(pool)


def test_an_executor_that_is_shut_down():
    class Cancelling:
        def submit(self, task):
            (future := Future()).cancel()  # as `shutdown(cancel_futures=True)` leaves it
            return future

    (pool := ThreadPoolExecutor(1)).shutdown()
    assert "no more tasks" in failure(pool) and "shut down" in failure(Cancelling())
