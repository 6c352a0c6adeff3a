"""The process that serves the page."""

import mimetypes
import os
import pickle
import socket
import threading
from pathlib import Path
from typing import BinaryIO

import marimo
import uvicorn

from repairshop.laboratory.gate import HOST, Gate
from repairshop.model.model import Model

# Python takes these from the registry on Windows, where .js is often text/plain. A browser then
# refuses the script, and the page stays blank.
_TYPES = {
    ".js": "text/javascript",
    ".mjs": "text/javascript",
    ".css": "text/css",
    ".svg": "image/svg+xml",
    ".wasm": "application/wasm",
}

_opened: list[Model] = []  # the page runs in a thread of this process, and reads it from here


def opened_model() -> Model:
    return _opened[-1]


def main() -> None:
    """Read a model and a port, print the addresses, and serve until standard input is closed."""
    orders, answers = _pipes_to_parent()
    model, port = pickle.load(orders)
    _opened.append(model)
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        reason = str(error.strerror).partition(" (while")[0].rstrip(".")
        answers.write(f"Port {port} cannot be used: {reason}. Choose another.\n".encode())
        return
    for ending, kind in _TYPES.items():
        mimetypes.add_type(kind, ending)
    page = str(Path(__file__).with_name("page.py"))
    app = marimo.create_asgi_app(quiet=True).with_app(path="", root=page).build()
    gate = Gate(app, port := listener.getsockname()[1])
    addresses = [f"http://{HOST}:{port}/?token={token}" for token in (gate.token, gate.ticket)]
    server = uvicorn.Server(uvicorn.Config(gate, log_level="error"))
    threading.Thread(target=server.run, args=([listener],), daemon=True).start()
    answers.write(" ".join(addresses).encode() + b"\n")
    orders.read()
    os._exit(0)


def _pipes_to_parent() -> tuple[BinaryIO, BinaryIO]:
    """Take them off the standard streams.

    Nobody reads what the page prints, and on Windows a read that waits on standard input holds up
    any thread that loads a library.
    """
    orders, answers = os.dup(0), os.dup(1)
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    return os.fdopen(orders, "rb"), os.fdopen(answers, "wb", buffering=0)
