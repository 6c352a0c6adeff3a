"""Finished work, kept in a folder so that a study can go on after it is killed.

`checkpoint.json` says which study it is, and which code made it. `work.jsonl` has a line for each
finished job: a checksum, the job's name, and its result. Lines are only ever added, and one that is
damaged or has the wrong shape is done again. Nothing in either is code.
"""

import json
import os
import time
import zlib
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from repairshop.errors import OptionError
from repairshop.jobs.encoding import decode, encode
from repairshop.jobs.maker import build
from repairshop.jobs.shapes import is_like
from repairshop.text import shorten, show
from repairshop.version import __version__
from repairshop.writing import check_folder, explained, write_whole

FORMAT = 1
HEAD, WORK, LOCK = "checkpoint.json", "work.jsonl", "checkpoint.lock"

_SYNC_EVERY = 5.0  # seconds of work that a power cut can lose


class Memory:
    """The same without a folder, so that two studies can share their runs."""

    def __init__(self) -> None:
        self._done: dict[str, Any] = {}
        self.warnings: list[str] = []
        """What a result that rests on this store must say."""

    def get(self, name: str, shape: Callable[[], object]) -> Any:
        """The result of a job, or None if it has still to be done."""
        return self._done.get(name)

    def add(self, name: str, result: Any) -> None:
        self._done[name] = result


class Checkpoint(Memory):
    def __init__(self, folder: Path, study: Mapping[str, Any], closing: ExitStack) -> None:
        """Hold the folder until `closing` ends. `study` has all that the result depends on."""
        super().__init__()
        self._folder, self._path = folder, folder / WORK
        study = json.loads(json.dumps(study, default=float))
        _head_of(folder, study)  # a folder that is refused gets no lock file
        self._lock(closing)
        self._head = _head_of(folder, study) or self._write_head(
            {"format": FORMAT, "version": __version__, "build": build(), "study": study}
        )
        self._maker, self._makers = f"repairshop {__version__} ({build()})", _makers(self._head)
        with explained(self._path):
            self._file = closing.enter_context(self._path.open("a+b", buffering=0))
            with self._path.open("rb") as lines:
                line = b"\n"
                for line in lines:
                    self._read(line.strip())
            if not line.endswith(b"\n"):  # the kill came in the middle of a line
                self._file.write(b"\n")
        self._synced = time.monotonic()
        if others := [maker for maker in self._makers if maker != self._maker]:
            self.warnings.append(
                f"The checkpoint {_place(folder)} has work by "
                f"{' and '.join(shorten(x, 120) for x in others)}, and this is {self._maker}. "
                "Their rules or random streams may differ, so the result may mix the two. For a "
                "result of this version alone, choose a new folder."
            )

    def get(self, name: str, shape: Callable[[], object]) -> Any:
        results = []
        for text in self._done.get(name, ()):
            try:
                result = decode(json.loads(text))
            except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
                continue
            if is_like(result, shape()):
                results.append(result)
        if len(results) > 1:  # 0.1.0 took no lock
            raise OptionError(
                f"The checkpoint {_place(self._folder)} has two results for one job, so two "
                "studies have written to it. Choose another folder."
            )
        return results[0] if results else None

    def add(self, name: str, result: Any) -> None:
        if self._maker not in self._makers:
            self._makers.append(self._maker)
            self._write_head(self._head | {"continued_by": self._makers[1:]})
        text = f"{name}\t{json.dumps(encode(result), separators=(',', ':'))}".encode()
        with explained(self._path):
            self._file.write(b"%08x\t%s\n" % (zlib.crc32(text), text))
            if time.monotonic() > self._synced + _SYNC_EVERY:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()

    def _lock(self, closing: ExitStack) -> None:
        """The system frees the lock when its process ends, so a killed run leaves none behind."""
        [path] = check_folder(self._folder, LOCK)
        try:
            closing.enter_context(FileLock(path, timeout=0))
        except Timeout:
            raise OptionError(
                f"The checkpoint {_place(self._folder)} is in use by another run. Wait for that "
                "to end, or choose another folder."
            ) from None
        except (NotImplementedError, OSError):
            self.warnings.append(
                f"The checkpoint {_place(self._folder)} cannot be locked on its file system. See "
                "that no two runs use it at once."
            )

    def _write_head(self, head: dict[str, Any]) -> dict[str, Any]:
        write_whole(self._folder / HEAD, json.dumps(head, indent=2).encode() + b"\n")
        return head

    def _read(self, line: bytes) -> None:
        checksum, _, text = line.partition(b"\t")
        if checksum == b"%08x" % zlib.crc32(text):
            name, _, result = text.partition(b"\t")
            self._done.setdefault(name.decode(errors="replace"), set()).add(result)


def as_folder(checkpoint: object) -> Path:
    if not isinstance(checkpoint, str | os.PathLike) or not os.fspath(checkpoint):
        raise OptionError(f"checkpoint is {show(checkpoint)}. It must be the path of a folder.")
    return Path(checkpoint)


def saved_seed(folder: Path) -> int | None:
    """None if the folder has no work yet."""
    return int(head["study"]["seed"]) if (head := _head_of(folder)) else None


def _head_of(folder: Path, study: Mapping[str, Any] | None = None) -> dict[str, Any] | None:
    """What a folder says of itself, if it has any work. That of another `study` is refused."""
    place = _place(folder)
    with explained(folder):
        if not (folder / HEAD).exists():
            if (folder / WORK).exists():
                raise OptionError(f"{place} has {WORK} but no {HEAD}. Choose another folder.")
            return None
        data = (folder / HEAD).read_bytes()
    try:
        head = json.loads(data)
        number = head["format"]
        if type(number) is int and number > FORMAT:
            raise OptionError(
                f"The checkpoint {place} has format {number}, and this version of repairshop reads "
                f"up to {FORMAT}. Upgrade it, or choose another folder."
            )
        if number == FORMAT and type(head["study"]["seed"]) is int and _makers(head):
            if not ((work := folder / WORK).is_file() and work.stat().st_size):
                return None
            if study is not None:
                _check_same(folder, head["study"], study)
            return dict(head)
    except (ValueError, KeyError, TypeError, RecursionError):
        pass
    raise OptionError(
        f"{HEAD} in {place} is damaged, or was not written by repairshop. Choose another folder."
    )


def _makers(head: Mapping[str, Any]) -> list[str]:
    """Each version that has added work, the first one first."""
    first = f"repairshop {head.get('version', 'of an unknown version')}"
    first += f" ({head['build']})" if "build" in head else ""
    return [first, *map(str, head.get("continued_by", ()))]


def _place(folder: Path) -> str:
    return shorten(str(folder), 200)


def _check_same(folder: Path, saved: Mapping[str, Any], study: Mapping[str, Any]) -> None:
    """A setting that is left out is not saved, so that a later release can add one."""
    for key in {**study, **saved}:
        if (old := saved.get(key)) != (new := study.get(key)):
            what = f"other settings: {shorten(key)} was {_words(old)}, and is now {_words(new)}"
            if key == "models":
                what = "another model or other parameters, its twin or perturbed copy included"
            raise OptionError(
                f"The checkpoint {_place(folder)} is from {what}. Choose another "
                "folder, or repeat the study as it was."
            )


def _words(setting: object) -> str:
    return "left out" if setting is None else show(setting)
