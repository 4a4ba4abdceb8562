import os
import signal

import pytest
from distributed import Client, LocalCluster
from support import SIX_POINT, assert_same, grid

import fastsubdiv as fs


@pytest.fixture(scope="module")
def client():
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        yield client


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
