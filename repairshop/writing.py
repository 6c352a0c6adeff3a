"""Writing a file whole, or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from repairshop.errors import OptionError
from repairshop.text import shorten, show


def check_writable(path: Path, *keep: Path | None) -> None:
    """Refuse a path that will not do, before the work and not after. `keep` must not be lost."""
    with explained(path):
        if path.is_dir():
            raise OSError("it is a folder")
        if any(other and _same(path, other) for other in keep):
            raise OSError("this command already uses that file")
        if path.exists() and not os.access(path, os.W_OK):
            raise OSError("it is read-only")
        if not _is_device(path):
            with _draft_of(path.resolve()):
                pass


def write_whole(path: Path, data: bytes) -> None:
    """Write beside the path and then rename, so that a reader never meets half a file."""
    with explained(path):
        if _is_device(path):
            with suppress(BrokenPipeError):  # its reader wants no more
                path.write_bytes(data)
            return
        target = path.resolve()
        with _draft_of(target) as draft:
            with draft.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)


def check_folder(folder: object, *names: str) -> list[Path]:
    """Make a folder, and refuse it if some files cannot be written there. Returns their paths."""
    if not isinstance(folder, str | os.PathLike):
        raise OptionError(f"out is {show(folder)}. It must be the path of a folder.")
    with explained(path := Path(folder)):
        if path.exists() and not path.is_dir():
            raise OSError("it is a file, and a folder is needed")
        path.mkdir(parents=True, exist_ok=True)
    for name in names:
        check_writable(path / name)
    return [path / name for name in names]


def write_folder(folder: Path, files: Mapping[str, bytes]) -> list[Path]:
    """Write files that belong together, each whole. All are checked before the first is written."""
    paths = check_folder(folder, *files)
    for path in paths:
        write_whole(path, files[path.name])
    return paths


def _same(path: Path, other: Path) -> bool:
    if path.exists() and other.exists():
        return path.samefile(other)
    return path.resolve() == other.resolve()


def _is_device(path: Path) -> bool:
    """Whether the path is a pipe or the like, which must be written to and not replaced."""
    return path.exists() and not path.is_file()


@contextmanager
def _draft_of(target: Path) -> Iterator[Path]:
    draft = target.with_name(f".repairshop-{secrets.token_hex(6)}.tmp")
    draft.touch(exist_ok=False)
    try:
        yield draft
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn a failure to write there into a refusal."""
    try:
        yield
    except (OSError, RuntimeError) as error:  # the latter is a loop of symbolic links
        reason = getattr(error, "strerror", None) or error
        raise OptionError(f"{shorten(str(path), 200)} cannot be written: {reason}.") from None
