"""The process that serves the page, to this machine alone."""

import os
import pickle
import signal
import socket
import sys
import threading
from pathlib import Path
from typing import Any

import marimo
import uvicorn
from starlette.responses import PlainTextResponse

from repairshop.model.model import Model

HOST = "127.0.0.1"

_opened: list[Model] = []  # the page runs in a thread of this process, and reads it from here


def opened_model() -> Model:
    return _opened[-1]


def main() -> None:
    """Read a model and a port, print the address, and serve until standard input is closed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    model, port = pickle.load(sys.stdin.buffer)
    _opened.append(model)
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        print(f"Port {port} cannot be used: {os.strerror(error.errno or 0)}. Choose another.")
        return
    page = str(Path(__file__).with_name("page.py"))
    app = marimo.create_asgi_app(quiet=True).with_app(path="", root=page).build()
    server = uvicorn.Server(uvicorn.Config(_local_only(app), log_level="error"))
    threading.Thread(target=server.run, args=([listener],), daemon=True).start()
    print(f"http://{HOST}:{listener.getsockname()[1]}", flush=True)
    sys.stdin.buffer.read()
    os._exit(0)


def _local_only(app: Any) -> Any:
    """A page from another site can reach the loopback address too, but not under its name."""

    async def guarded(scope: Any, receive: Any, send: Any) -> None:
        headers = dict(scope.get("headers", ()))
        host = headers.get(b"host", b"localhost")
        local = host.partition(b":")[0] in (b"localhost", HOST.encode())
        if local and headers.get(b"origin", b"http://" + host) == b"http://" + host:
            await app(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            await PlainTextResponse("The lab serves this machine only.", 403)(scope, receive, send)

    return guarded
