"""Sending jobs to an executor of the user's, or to a Dask cluster."""

import logging
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from contextlib import ExitStack
from typing import Any, TypeAlias, TypeVar

import cloudpickle

from repairshop.errors import OptionError, RepairShopError
from repairshop.text import shorten, show
from repairshop.version import __version__

Elsewhere: TypeAlias = Any
"""A `concurrent.futures.Executor`, a Dask client, or the address of a Dask scheduler."""

T = TypeVar("T")

_MOST_UNDER_WAY = 2000  # batches
# Silenced while connected, or they would print a traceback for each failure.
_LOGS = ("distributed", "distributed.client", "tornado")
_PATIENCE = 10  # seconds, for a scheduler to answer


def connect(executor: Elsewhere, closing: ExitStack) -> Executor:
    """Only a connection that is made here is closed again."""
    if isinstance(executor, str):
        for name in _LOGS:
            closing.callback(logging.getLogger(name).setLevel, logging.getLogger(name).level)
        executor = closing.enter_context(_client(executor))
    if hasattr(executor, "get_executor"):  # a Dask client
        executor = executor.get_executor(pure=False)
    if not isinstance(executor, Executor):
        raise OptionError(
            f"executor is {show(executor)}. It must be a concurrent.futures.Executor, a Dask "
            "client, or the address of a Dask scheduler."
        )
    return executor


def send(
    executor: Executor, job: Callable[[int], T], numbers: Sequence[int], batch: int
) -> Generator[T, None, None]:
    """The results in order. The job travels by cloudpickle, so it may hold a local function."""
    packed, waiting = cloudpickle.dumps(job), deque[Future[list[T]]]()
    try:
        for first in range(0, len(numbers), batch):
            try:
                waiting.append(
                    executor.submit(_run, __version__, packed, numbers[first : first + batch])
                )
            except RuntimeError as error:
                raise OptionError(f"The executor takes no work: {error}.") from None
            if len(waiting) > _MOST_UNDER_WAY:
                yield from waiting.popleft().result()
        while waiting:
            yield from waiting.popleft().result()
    finally:
        for future in waiting:
            future.cancel()


def check_not_lost(error: BaseException) -> None:
    """Say so in plain words if an error means that the workers are gone."""
    if isinstance(error, BrokenExecutor | CancelledError) or type(error).__name__ == "KilledWorker":
        raise RepairShopError(
            "The workers were lost before the study was done: they ran out of memory or were "
            "killed, or their scheduler is gone. With a checkpoint, running it again goes on."
        ) from error


def _client(address: str) -> Any:
    try:
        from distributed import Client, Security
        from distributed.comm import get_address_host_port
    except ImportError:
        raise OptionError(
            "A scheduler needs Dask, which is the extra named cluster. Install it with: "
            "pip install distributed"
        ) from None
    if not address.strip():  # Dask would start a cluster of its own
        raise OptionError("The scheduler's address is empty. Write it as tcp://HOST:PORT.")
    for name in _LOGS:
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    if address.startswith("tls://") and not Security().tls_ca_file:
        raise OptionError(
            f"The scheduler at {show(address)} needs a key. Name its files under "
            "distributed.comm.tls in Dask's configuration."
        )
    try:
        get_address_host_port(address)  # a client would take long to give up on a wrong one
        return Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise OptionError(
            f"No Dask scheduler answers at {show(address)}: {shorten(str(error), 200)}. Its "
            "address is like tcp://HOST:8786. With TLS it is like tls://HOST:8786, and both sides "
            "need the same key."
        ) from None


def _run(version: str, packed: bytes, numbers: Sequence[int]) -> list[Any]:
    if version != __version__:
        raise RepairShopError(
            f"A worker has repairshop {__version__}, and this is {version}. Install the same."
        )
    return list(map(cloudpickle.loads(packed), numbers))
