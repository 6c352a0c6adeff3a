"""`lab`: serve the page on this machine alone."""

import os
import socket
import threading
import time
import webbrowser
from contextlib import suppress
from pathlib import Path
from typing import Any

from repairshop.checks import check_whole
from repairshop.errors import OptionError, UnsupportedError
from repairshop.model.files import load
from repairshop.model.model import Model, document_of

HOST = "127.0.0.1"

_opened: list[Model] = []  # the page runs in a thread of this process, and reads it from here


def opened_model() -> Model:
    return _opened[-1] if _opened else load("classic")


def lab(
    model: Model | str | os.PathLike[str] = "classic",
    *,
    port: int | None = None,
    browser: bool = True,
) -> None:
    """Serve the lab on the loopback address, until Ctrl-C.

    `model` is a path, the name of an example, or a model that `load` has read.
    """
    try:
        import marimo
        import uvicorn
    except ImportError:
        raise UnsupportedError(
            'The lab needs marimo. Install it with: pip install "repairshop[lab]", or in a clone '
            'of the project with: pip install ".[lab]"'
        ) from None
    model = load(model) if isinstance(model, str | os.PathLike) else model
    if not (isinstance(model, Model) and document_of(model)):
        raise OptionError("The lab needs a model file or an example, for their parameters.")
    _opened[:] = [model]
    with _listener(port) as listener:
        page = str(Path(__file__).with_name("page.py"))
        app = marimo.create_asgi_app(quiet=True).with_app(path="", root=page).build()
        address = f"http://{HOST}:{listener.getsockname()[1]}"
        print(f"The lab is at {address}. Ctrl-C stops it.", flush=True)
        if browser:
            webbrowser.open(address)
        settings = uvicorn.Config(_local_only(app), log_level="error", timeout_graceful_shutdown=1)
        server = uvicorn.Server(settings)
        # In the main thread, the server would take over the signals, and might wait on a page.
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        with suppress(KeyboardInterrupt):
            while thread.is_alive():
                time.sleep(0.2)
        server.should_exit = True
        thread.join(3)


def _listener(port: int | None) -> socket.socket:
    if port is not None:
        check_whole("port", port, 0, 65_535)
    try:
        return socket.create_server((HOST, int(port or 0)))
    except OSError as error:
        reason = os.strerror(error.errno or 0)
        raise OptionError(f"Port {port} cannot be used: {reason}. Choose another.") from None


def _local_only(app: Any) -> Any:
    """A page from another site can reach the loopback address too, but not under its name."""

    async def guarded(scope: Any, receive: Any, send: Any) -> None:
        from starlette.responses import PlainTextResponse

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
