"""Results for a seed are the same wherever the work is done. The cluster is real, on loopback."""

import multiprocessing
import os
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import cases
import pytest
from distributed import Client, LocalCluster
from scipy import stats

import repairshop as rs

pytestmark = pytest.mark.long

CLASSIC = rs.load("classic")
SKEWED = CLASSIC.shop.replace(repair=rs.Repair(time=stats.lognorm(1, scale=0.2)))


def studies(**where):
    def lamp(env, rng, watch):  # a local function, which plain pickle cannot send
        life = env.timeout(rng.exponential(2))
        watch.up(lambda: not life.processed)

    return [
        rs.simulate(SKEWED, rng=1, replications=4, horizon=300, **where),
        rs.simulate(SKEWED, rng=1, engine="compiled", **where),
        rs.simulate(SKEWED, rng=1, at=2, replications=300, engine="compiled", **where),
        rs.simulate(cases.long_repairs(), rng=1, replications=2, horizon=1e6, **where),
        rs.calibrate(CLASSIC, rng=1, trials=3, **where),
        rs.reliability(lamp, rng=1, replications=20, **where),
    ]


@pytest.fixture(scope="module")
def here():
    return studies(workers=1)


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        yield client


def processes():
    return ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))


@pytest.mark.parametrize("pool", [ThreadPoolExecutor, processes])
def test_any_executor_serves(pool, here):
    with pool() as executor:
        assert studies(executor=executor) == here


def test_so_do_workers_and_a_dask_client(client, here):
    assert studies(workers=2) == here
    assert studies(executor=client) == here


def test_the_command_survives_the_death_of_a_worker(client, tmp_path):
    options = {"replications": 40, "horizon": 1500, "warmup": 100}
    command = [sys.executable, "-m", "repairshop", "simulate", "classic", "--seed", "1"]
    command += [f"--{name}={value}" for name, value in options.items()]
    command += ["--scheduler", client.scheduler.address, "--checkpoint", tmp_path]
    victim, work = next(iter(client.run(os.getpid).values())), tmp_path / "work.jsonl"
    with subprocess.Popen([*command, "--format", "csv"], stdout=subprocess.PIPE, text=True) as run:
        while not (work.exists() and work.stat().st_size):
            assert run.poll() is None
            time.sleep(0.01)
        os.kill(victim, getattr(signal, "SIGKILL", signal.SIGTERM))
        assert work.read_bytes().count(b"\n") < 40
        failed = run.communicate()[0].splitlines()[1].split(",")
    assert run.returncode == 0
    assert [*map(float, failed[1:])] == [*rs.simulate(CLASSIC, rng=1, **options)["failed"]]


def test_a_refusal_on_a_worker_comes_back_as_it_is(client):
    """A run must have no failed machine at time 1. Of 40, none has with probability 5e-11."""
    model = rs.Model(shop=CLASSIC.shop, averages={"x": "1 / failed"})
    with pytest.raises(rs.ModelError, match=r"averages\.x"):
        rs.simulate(model, at=1, rng=1, replications=40, executor=client)


def test_a_pool_that_breaks_is_reported():
    parent = os.getpid()

    def fatal(env, rng, watch):
        if os.getpid() != parent:
            os._exit(1)
        watch.up(lambda: False)

    with processes() as pool, pytest.raises(rs.RepairShopError, match="workers were lost"):
        rs.reliability(fatal, executor=pool)


def test_an_address_with_no_scheduler(monkeypatch):
    monkeypatch.setattr("repairshop.jobs.executors._PATIENCE", 0.3)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(rs.OptionError, match="No Dask scheduler answers"):
            rs.simulate(CLASSIC, executor=f"tcp://127.0.0.1:{unused.getsockname()[1]}")


def test_wrong_requests(monkeypatch):
    for options, message in [
        ({"executor": 4}, "It must be a concurrent"),
        ({"executor": " "}, "empty"),
        ({"executor": "tcp://127.0.0.1:abc"}, "Its address is like"),
        ({"executor": ThreadPoolExecutor(), "workers": 2}, "has its own"),
    ]:
        with pytest.raises(rs.OptionError, match=message):
            rs.simulate(CLASSIC, **options)
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(rs.OptionError, match="pip install"):
        rs.simulate(CLASSIC, executor="anywhere")
