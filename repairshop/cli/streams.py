"""Standard output and standard error, made safe for pipes, files and any code page."""

import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO

from repairshop.errors import OptionError

_READER_GONE = (errno.EPIPE, errno.EINVAL)  # the second is what Windows says


class _Guarded:
    """A stream that drops its text once it fails, so that the command still writes its files."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream or io.StringIO()  # it is None if it was closed from the start
        self.failure: OSError | None = None
        if isinstance(stream, io.TextIOWrapper):
            # A file or a pipe would get the system's code page, in which λ has no place.
            encoding = stream.encoding if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._caught():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._caught():
            self._stream.flush()

    @contextmanager
    def _caught(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if error.errno not in _READER_GONE:
                self.failure = error
            # What is still in the buffer would fail again at exit, and change the status.
            with suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
                os.dup2(nowhere.fileno(), self._stream.fileno())


@contextmanager
def guarded_errors() -> Iterator[None]:
    """No failure to write a message changes what a command does."""
    errors: Any = _Guarded(sys.stderr)
    with redirect_stderr(errors):
        try:
            yield
        finally:
            errors.flush()


@contextmanager
def guarded_output() -> Iterator[None]:
    """A reader that stops early, as `head` does, is no fault. A full disk is reported last."""
    output: Any = _Guarded(sys.stdout)
    with redirect_stdout(output):
        try:
            yield
        finally:
            output.flush()
            if output.failure:
                reason = output.failure.strerror or output.failure
                raise OptionError(f"Standard output cannot be written: {reason}.")
