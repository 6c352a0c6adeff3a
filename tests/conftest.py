"""Seeds that are the same in every run, and running a command inside the test's own process."""

import json
import random
import signal
import sys
from types import SimpleNamespace
from typing import NamedTuple
from unittest import mock

import pytest

from repairshop.cli import main


@pytest.fixture(autouse=True)
def _repeatable_seeds():
    """Studies without a seed draw theirs from a fixed sequence, so that no test passes by luck."""
    source = SimpleNamespace(randbits=random.Random(0).getrandbits)
    with mock.patch("repairshop.sim.conventions.streams.secrets", source):
        yield


class Ran(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    """Run the command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(signal, "signal", lambda *_: None)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["repairshop", *arguments])
        with pytest.raises(SystemExit) as stop:
            main()
        return Ran(stop.value.code or 0, *capsys.readouterr())

    return run
