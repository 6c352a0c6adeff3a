"""Spreading runs over the cores, with a progress bar. Results come back in the order asked."""

import math
import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import closing, contextmanager, suppress
from functools import cache
from multiprocessing import resource_tracker
from typing import Any, NamedTuple, TypeVar

import joblib
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

from repairshop.jobs.checkpoint import Memory
from repairshop.jobs.executors import check_not_lost, send

WORTH_SHARING = 150_000  # events of SimPy: fewer take less time here than workers take to start
WORTH_SENDING = 5_000  # events in one message to a worker
LEAST_JOB = 50  # what any job costs

T = TypeVar("T")


class Kept(NamedTuple):
    """How the results of a job are kept. Each part is worked out only if a store needs it."""

    name: Callable[[], str]
    """It tells the job from every other in the store."""
    shape: Callable[[], object]
    """Of one result, as `shapes.is_like` takes it."""


class Workers:
    """Runs jobs, here, in worker processes or on an executor. Use it in a `with` block."""

    def __init__(
        self,
        count: int | None,
        progress: bool = False,
        *,
        executor: Executor | None = None,
        store: Memory | None = None,
    ) -> None:
        """With a `store`, finished jobs are kept there and not done again."""
        self.executor, self.store = executor, store
        cores = joblib.cpu_count()
        self._count = min(int(count or cores), max(cores, 8))  # more than that only takes memory
        self._sharing, self._events = count is not None, 0.0
        console = Console(stderr=True)
        self._bar = Progress(
            "{task.description}",
            BarColumn(),
            MofNCompleteColumn(),
            TimeElapsedColumn(),
            console=console,
            transient=True,
            redirect_stdout=False,
            disable=not (progress and (console.file.isatty() or console.is_jupyter)),
        )
        self._task = self._bar.add_task("Starting", total=None)

    def __enter__(self) -> "Workers":
        if not self._bar.disable:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if not self._bar.disable:
            self._bar.stop()

    @property
    def warnings(self) -> list[str]:
        """What a result of these jobs must say."""
        return [] if self.store is None else self.store.warnings

    def show(self, doing: str, done: int, total: int) -> None:
        self._bar.update(self._task, description=doing, total=total, completed=done)

    def map(
        self,
        job: Callable[[int], T],
        numbers: range,
        *,
        events_each: float,
        doing: str,
        kept: Kept | None = None,
    ) -> list[T]:
        """`job(number)` for each number. With a step above 1, a job does that many runs."""
        store, prefix, results = self.store if kept else None, "", dict[int, T]()
        if store is not None and kept:
            prefix, shape = kept.name(), cache(kept.shape)
            results = {
                n: x for n in numbers if (x := store.get(f"{prefix} {n}", shape)) is not None
            }
        wanted = [number for number in numbers if number not in results]

        def keep(number: int, result: T) -> None:
            results[number] = result
            if store is not None:
                store.add(f"{prefix} {number}", result)
            self.show(
                doing, min(numbers.start + len(results) * numbers.step, numbers.stop), numbers.stop
            )

        self.show(doing, numbers.start, numbers.stop)
        try:
            self._do(job, wanted, keep, max(events_each, LEAST_JOB))
        except Exception as error:
            check_not_lost(error)
            raise
        return [results[number] for number in numbers]

    def _do(
        self,
        job: Callable[[int], T],
        numbers: Sequence[int],
        keep: Callable[[int, T], None],
        events_each: float,
    ) -> None:
        self._events += events_each * len(numbers)
        self._sharing |= self._events > WORTH_SHARING
        batch = math.ceil(min(WORTH_SENDING / events_each, len(numbers) / 4)) or 1
        if self.executor is not None:
            with closing(send(self.executor, job, numbers, batch)) as results:
                for number, result in zip(numbers, results, strict=True):
                    keep(number, result)
        elif self._sharing and self._count > 1 and numbers:
            self._share(job, numbers, keep, batch)
        else:
            for number in numbers:
                keep(number, job(number))

    def _share(
        self,
        job: Callable[[int], T],
        numbers: Sequence[int],
        keep: Callable[[int, T], None],
        batch: int,
    ) -> None:
        options: dict[str, Any] = {"initializer": _serve, "initargs": (os.getpid(),)}
        parallel = joblib.Parallel(
            self._count, backend="loky", return_as="generator", batch_size=batch, **options
        )
        results = None
        try:
            with _interrupts_held():
                results = parallel(joblib.delayed(job)(number) for number in numbers)
            for number, result in zip(numbers, results, strict=True):
                keep(number, result)
        except BaseException as error:
            if results is not None:
                _abandon(results, error)
            raise


def _abandon(results: Generator[Any, None, None], error: BaseException) -> None:
    """Stop the workers in silence, wherever the error struck."""
    with suppress(type(error)):
        results.throw(error)  # joblib warns if its generator is merely dropped
    for thread in threading.enumerate():
        # This daemon frees the pool's semaphores as it ends. Cut off, it would seem to leak one.
        if thread.name == "QueueFeederThread":
            thread.join(timeout=1)


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Put Ctrl-C off while workers are launched. They inherit that, and so start in silence."""
    handler = signal.getsignal(signal.SIGINT)
    in_main = threading.current_thread() is threading.main_thread()
    if not (hasattr(signal, "pthread_sigmask") and in_main and callable(handler)):
        yield
        return
    resource_tracker.ensure_running()  # if it were launched later, it would unblock the signal
    # The mask is for the workers. Here any other thread could still take the signal.
    held: list[int] = []
    signal.signal(signal.SIGINT, lambda number, _: held.append(number))
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
        time.sleep(0.05)  # loky fails if it is stopped before it has queued the first jobs
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        signal.signal(signal.SIGINT, handler)
        if held:
            signal.raise_signal(signal.SIGINT)


def _serve(parent: int) -> None:
    """In a worker: leave Ctrl-C to the parent, which stops all workers, and never outlive it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
