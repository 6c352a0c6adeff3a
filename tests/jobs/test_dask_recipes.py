"""The manual's two ways to start a cluster, run on the loopback address."""

import json
import os
import re
import shlex
import shutil
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil
import pytest

import repairshop as rs

PAGE = (Path(__file__).parents[2] / "docs" / "studies.md").read_text(encoding="utf-8")
LOCAL, SECURE = re.findall(r"```sh\n(dask .*?)```", PAGE, re.DOTALL)
STUDY = ["simulate", "classic", "--replications", "4", "--horizon", "50", "--seed", "1"]


def family(process):
    with suppress(psutil.NoSuchProcess):
        return [process, *process.children(recursive=True)]
    return []


def kill(process):
    for member in family(process):
        with suppress(psutil.NoSuchProcess):
            member.kill()
    process.wait()


def port_of(scheduler, file):
    """Wait until the scheduler has written where it listens."""
    deadline = time.monotonic() + 120
    while True:
        with suppress(FileNotFoundError, json.JSONDecodeError):
            return json.loads(file.read_text())["address"].rpartition(":")[2]
        assert scheduler.poll() is None
        assert time.monotonic() < deadline
        time.sleep(0.05)


@contextmanager
def cluster(recipe, environment):
    """Gives the scheduler's address, and the processes.

    The scheduler takes its own ports. One that was found free beforehand might be gone by then.
    """
    recipe = recipe.replace("head", "127.0.0.1").replace("auto", "1").replace("8787", "0")
    first, second, client = recipe.splitlines()
    with ExitStack() as stack:

        def start(line, *more):
            process = psutil.Popen([sys.executable, "-m", *line.split(), *more], env=environment)
            stack.callback(kill, process)
            return process

        file = Path(stack.enter_context(TemporaryDirectory()), "scheduler.json")
        scheduler = start(first.replace("8786", "0"), "--scheduler-file", file)
        port = port_of(scheduler, file)
        worker = start(second.replace("8786", port))
        yield client.split()[-1].replace("8786", port), [scheduler, worker]


def study(address, environment):
    command = [sys.executable, "-m", "repairshop", *STUDY, "--format", "csv"]
    command += ["--scheduler", address]
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=180)


def test_the_first_recipe_names_the_loopback_address_for_every_port():
    for line in LOCAL.splitlines()[:2]:
        assert "--host 127.0.0.1 " in line
        assert "--dashboard-address 127.0.0.1:" in line


@pytest.mark.long
def test_the_local_recipe_listens_on_no_network(run):
    with cluster(LOCAL, os.environ) as (address, processes):
        assert study(address, os.environ).stdout == run(*STUDY, "--format", "csv").out
        members = [member for process in processes for member in family(process)]
        sockets = [x for member in members for x in member.net_connections()]
        assert {x.laddr.ip for x in sockets if x.status == psutil.CONN_LISTEN} == {"127.0.0.1"}


@pytest.mark.long
@pytest.mark.skipif(not shutil.which("openssl"), reason="the TLS recipe needs openssl on the PATH")
def test_the_tls_recipe_serves_only_the_holder_of_the_key(run):
    def with_new_key(name):
        (folder := Path(name).resolve()).mkdir()
        subprocess.run(shlex.split(re.search("openssl .*", PAGE)[0]), cwd=folder, check=True)
        settings = re.search("```yaml\n(.*?)```", PAGE, re.DOTALL)[1]
        (folder / "tls.yaml").write_text(settings.replace(" dask.", f" {folder}/dask."))
        return os.environ | {"DASK_CONFIG": str(folder)}

    ours, theirs = with_new_key("ours"), with_new_key("theirs")
    shutil.copy("ours/dask.crt", "theirs/ca.crt")  # the certificate is no secret
    other = Path("theirs/tls.yaml")
    other.write_text(other.read_text().replace("dask.crt", "ca.crt", 1))
    with cluster(SECURE, ours) as (address, _):
        assert study(address, ours).stdout == run(*STUDY, "--format", "csv").out
        for refused in (study(address, theirs), study(address.replace("tls", "tcp"), os.environ)):
            assert (refused.returncode, refused.stdout) == (2, "")
            assert "TLS" in refused.stderr


def test_tls_without_a_key_is_explained():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(rs.OptionError, match=r"needs a key.*distributed\.comm\.tls"):
            rs.simulate(rs.load("classic"), executor=f"tls://127.0.0.1:{unused.getsockname()[1]}")
