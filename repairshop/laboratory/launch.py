"""`lab`: start the server, and stop it again."""

import pickle
import subprocess
import sys
import webbrowser
from contextlib import suppress
from importlib.util import find_spec
from os import PathLike

from repairshop.checks import check_whole
from repairshop.errors import OptionError, UnsupportedError
from repairshop.model.files.loading import load
from repairshop.model.model import Model, document_of


def lab(
    model: Model | str | PathLike[str] = "classic", *, port: int | None = None, browser: bool = True
) -> None:
    """Serve the lab on the loopback address, until Ctrl-C.

    `model` is a path, the name of an example, or a model that `load` has read.
    """
    if not find_spec("marimo"):
        raise UnsupportedError(
            'The lab needs marimo. Install it with: pip install "repairshop[lab]", or in a clone '
            'of the project with: pip install ".[lab]"'
        )
    model = load(model) if isinstance(model, str | PathLike) else model
    if not (isinstance(model, Model) and document_of(model)):
        raise OptionError("The lab needs a model file or an example, for their parameters.")
    check_whole("port", port or 0, 0, 65_535)
    # While a page is open, marimo has threads that would keep this process from ending.
    command = [sys.executable, "-P", "-c", "from repairshop.laboratory.server import main; main()"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as server:
        assert server.stdin
        assert server.stdout
        try:
            with suppress(KeyboardInterrupt):
                pickle.dump((model, int(port or 0)), server.stdin)
                server.stdin.flush()
                if not (answer := server.stdout.readline().decode().strip()).startswith("http"):
                    raise OptionError(answer or "The lab's server did not start.")
                print(f"The lab is at {answer}. Ctrl-C stops it.", flush=True)
                if browser:
                    webbrowser.open(answer)
                server.stdout.read()  # this ends with the server
        finally:
            server.kill()
