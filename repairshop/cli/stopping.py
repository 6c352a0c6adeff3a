"""Stopping promptly after Ctrl-C or SIGTERM, whatever the command is doing."""

import atexit
import gc
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from repairshop.cli.status import Status

GRACE = 2.0  # seconds in which a command may clean up after itself

_SHOW_CURSOR = b"\x1b[?25h\n"  # the progress bar hides it


@contextmanager
def stopping_promptly() -> Iterator[None]:
    """Either signal raises `KeyboardInterrupt`, and ends the process if that does not.

    Python handles a signal only between two of its own steps, and one factorization can take
    minutes. But it writes the signal's number to a socket at once, where a thread waits for it.
    """
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    atexit.register(gc.freeze)  # to free the machines of a large shop one by one would take long
    heard, told = socket.socketpair()
    told.setblocking(False)
    threading.Thread(target=_end_after_signal, args=(heard,), daemon=True).start()
    before = signal.set_wakeup_fd(told.fileno(), warn_on_full_buffer=False)
    try:
        yield
    finally:
        signal.set_wakeup_fd(before)
        told.close()


def _end_after_signal(heard: socket.socket) -> None:
    with heard:
        while (number := heard.recv(1)) and number[0] not in (signal.SIGINT, signal.SIGTERM):
            pass
        if not number:  # the command ended by itself
            return
        time.sleep(GRACE)  # with the socket open, for a second signal
    if multiprocessing := sys.modules.get("multiprocessing"):
        for worker in multiprocessing.active_children():
            with suppress(OSError):
                worker.terminate()
    if os.isatty(2):
        os.write(2, _SHOW_CURSOR)
    os._exit(Status.INTERRUPTED)
