"""The manual's two ways to start a cluster, run on the loopback address."""

import os
import re
import shlex
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil
import pytest

import repairshop as rs

PAGE = (Path(__file__).parents[2] / "docs" / "studies.md").read_text(encoding="utf-8")
LOCAL, SECURE = re.findall(r"```sh\n(dask .*?)```", PAGE, re.DOTALL)
STUDY = ["simulate", "classic", "--replications", "4", "--horizon", "50", "--seed", "1"]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return str(listener.getsockname()[1])


def family(process):
    return [process, *process.children(recursive=True)]


def kill(process):
    for member in family(process):
        with suppress(psutil.NoSuchProcess):
            member.kill()
    process.wait()


@contextmanager
def cluster(recipe, environment):
    """Gives the scheduler's address, and the processes."""
    changes = {"8786": free_port(), "8787": free_port(), "head": "127.0.0.1", "auto": "1"}
    *servers, client = re.sub("|".join(changes), lambda x: changes[x[0]], recipe).splitlines()
    with ExitStack() as stack:
        processes = []
        for line in servers:
            processes.append(psutil.Popen([sys.executable, "-m", *line.split()], env=environment))
            stack.callback(kill, processes[-1])
        yield client.split()[-1], processes


def study(address, environment):
    command = [
        sys.executable,
        "-m",
        "repairshop",
        *STUDY,
        "--scheduler",
        address,
        "--format",
        "csv",
    ]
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
    with pytest.raises(rs.OptionError, match=r"needs a key.*distributed\.comm\.tls"):
        rs.simulate(rs.load("classic"), executor=f"tls://127.0.0.1:{free_port()}")
