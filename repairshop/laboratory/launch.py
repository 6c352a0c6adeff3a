"""`lab`: start the server, and stop it again."""

import pickle
import subprocess
import sys
import time
import webbrowser
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from importlib.util import find_spec
from os import PathLike
from typing import Any

from repairshop.checks import check_whole
from repairshop.errors import OptionError, UnsupportedError
from repairshop.model.files.loading import load
from repairshop.model.model import Model, document_of

# Ctrl-C must reach this process alone, or a server that is still loading prints a traceback.
_APART: dict[str, Any] = {
    "start_new_session": True,  # Windows ignores this
    "creationflags": getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
}


def lab(
    model: Model | str | PathLike[str] = "classic", *, port: int | None = None, browser: bool = True
) -> None:
    """Serve the lab on the loopback address, until Ctrl-C. It prints an address with a token.

    `model` is a path, the name of an example, or a model that `load` has read.
    """
    if not find_spec("marimo"):
        raise UnsupportedError(
            'The lab needs marimo. Install it with: pip install "repairshop[lab]", or in a clone '
            'of the project with: pip install ".[lab]"'
        )
    model = load(model) if isinstance(model, str | PathLike) else model
    if not (isinstance(model, Model) and document_of(model)):
        raise OptionError(
            "The lab needs a model file or an example, for their parameters. For a model in "
            "Python, use sweep and plot its result."
        )
    check_whole("port", port or 0, 0, 65_535)
    # While a page is open, marimo has threads that would keep this process from ending.
    command = [sys.executable, "-P", "-c", "from repairshop.laboratory.server import main; main()"]
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with ThreadPoolExecutor(1) as helper, subprocess.Popen(command, **pipes, **_APART) as server:
        try:
            with suppress(KeyboardInterrupt):
                starting = helper.submit(_start, server, model, int(port or 0))
                _wait_until(starting.done)
                address, once = starting.result()
                print(f"The lab is at {address} until you press Ctrl-C.", flush=True)
                if browser:
                    webbrowser.open(once)  # any user can read the command line of the browser
                _wait_until(lambda: server.poll() is not None)
        finally:
            server.kill()


def _start(server: "subprocess.Popen[bytes]", model: Model, port: int) -> list[str]:
    """The address of the page, and another that works only once."""
    assert server.stdin
    assert server.stdout
    with suppress(OSError):  # if it has died, it has said why
        pickle.dump((model, port), server.stdin)
        server.stdin.flush()
    if not (answer := server.stdout.readline().decode().strip()).startswith("http"):
        raise OptionError(answer or "The lab's server did not start.")
    return answer.split()


def _wait_until(condition: Callable[[], bool]) -> None:
    """On Windows, Ctrl-C does not interrupt a wait for a pipe, a lock or a process."""
    while not condition():
        time.sleep(0.05)
