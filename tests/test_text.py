"""Counts and command lines, as users are shown them."""

import json
import os
import re
import subprocess
import sys

import pytest

from repairshop.text import command_line, counted

WORDS = ["--at", "0.5", "1e+07", "λ=0.2", "mu=2 * (c + 1)", "mu=max(1,c)^2", "c=(M<3)+(M!=4)"]


def test_counted():
    assert [counted(n, "state") for n in (0, 1, 2000)] == ["0 states", "1 state", "2,000 states"]


@pytest.mark.skipif(os.name != "posix", reason="needs a POSIX shell")
def test_a_posix_shell_reads_a_command_line_back():
    echo = f"'{sys.executable}' -c 'import json, sys; print(json.dumps(sys.argv[1:]))' "
    assert json.loads(subprocess.check_output(echo + command_line(WORDS), shell=True)) == WORDS


def test_windows_reads_a_command_line_back():
    """Only double quotes group words there, and outside them the shells act on these signs."""
    pieces = re.findall(r'"([^"]*)"|(\S+)', command_line(WORDS))
    assert [quoted or bare for quoted, bare in pieces] == WORDS
    assert not any(re.search(r"[&|<>^(),;'@{}]", bare) for _, bare in pieces)
