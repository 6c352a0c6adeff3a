"""What only a real process can show: its imports, its terminal and its signals."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

import repairshop as rs

COMMAND = [sys.executable, "-m", "repairshop"]
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and terminals")


@pytest.mark.parametrize("arguments", [["--help"], ["validate", "--help"], ["--version"]])
def test_help_loads_no_numerical_library(arguments):
    command = [sys.executable, "-X", "importtime", *COMMAND[1:], *arguments]
    ran = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.split("|")[-1].strip().split(".")[0] for line in ran.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"scipy", "numba", "numpy", "pandas", "matplotlib"}


def test_every_public_name_exists():
    assert [name for name in rs.__all__ if not hasattr(rs, name)] == []
    assert not hasattr(rs, "Law")


@posix
def test_progress_shows_on_a_terminal_only():
    command = [*COMMAND, "simulate", "classic", "--replications", "9", "--horizon", "200"]
    command += ["--seed", "1"]
    assert subprocess.run(command, capture_output=True, check=True).stderr == b""
    screen, terminal = os.openpty()
    environment = os.environ | {"TERM": "xterm"}
    ran = subprocess.run(command, stdout=subprocess.PIPE, stderr=terminal, env=environment)
    assert b"Finding the warm-up" in os.read(screen, 100_000)
    assert b"\x1b" not in ran.stdout
    os.close(terminal)
    os.close(screen)


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@posix
@pytest.mark.parametrize(
    ("stop", "worked"), [("ctrl-c", 0), ("ctrl-c", 2), ("terminate", 2), ("kill", 2)]
)
def test_no_worker_outlives_the_command(stop, worked, tmp_path):
    endless = ["--replications", "9", "--horizon", "1e9", "--warmup", "9", "--workers", "2"]
    endless += ["--seed", "1"]
    command = psutil.Popen(
        [*COMMAND, "simulate", "classic", *endless, "--out", tmp_path / "result.json"],
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )

    def is_at_work(child):
        with suppress(psutil.NoSuchProcess):  # joblib also starts helpers that end at once
            return "LokyProcess" in " ".join(child.cmdline()) and child.cpu_times().user >= worked
        return False

    try:
        wait_until(lambda: sum(map(is_at_work, command.children())) == 2)
        family = command.children(recursive=True)
        if stop == "ctrl-c":
            os.killpg(command.pid, signal.SIGINT)
        else:
            getattr(command, stop)()
        _, err = command.communicate(timeout=60)
        wait_until(lambda: not any(map(is_alive, family)))
    except BaseException:
        os.killpg(command.pid, signal.SIGKILL)
        raise
    assert list(tmp_path.iterdir()) == []
    if stop != "kill":
        assert (command.returncode, err) == (130, b"")


BLOCKED = """
import signal
from repairshop.jobs.workers import Workers

def is_blocked(_):
    return signal.SIGINT in signal.pthread_sigmask(signal.SIG_BLOCK, [])

signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in the background ignores it
with Workers(2) as workers:
    print(is_blocked(0), *workers.map(is_blocked, range(2), events_each=1, doing=""))
"""


@posix
def test_workers_are_born_deaf_to_ctrl_c():
    """Or it would print a traceback in the moment before they can ignore it."""
    ran = subprocess.run([sys.executable, "-c", BLOCKED], capture_output=True, text=True)
    assert ran.stdout.split() == ["False", "True", "True"]


STUCK = """
import hashlib, repairshop, repairshop.cli

def solve(*_, **__):  # as in a large factorization, Python gets no turn to handle the signal
    print("started", flush=True)
    hashlib.pbkdf2_hmac("sha512", b"", b"", 2**31 - 1)

repairshop.solve = solve
repairshop.cli.main()
"""


@posix
@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT])
def test_a_command_stops_in_the_middle_of_compiled_code(stop):
    command = psutil.Popen(
        [sys.executable, "-c", STUCK, "solve", "classic"],
        stdout=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    with command:
        try:
            assert command.stdout.readline() == b"started\n"
            begun = command.cpu_times().user
            wait_until(lambda: command.cpu_times().user > begun + 0.1)
            command.send_signal(stop)
            assert command.wait(60) == 130  # the call itself would take half an hour
        finally:
            if is_alive(command):
                command.kill()
