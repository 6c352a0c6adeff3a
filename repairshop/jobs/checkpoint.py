"""Finished work, kept in a folder so that a study can go on after it is killed.

`checkpoint.json` says which study it is. `work.jsonl` has a line for each finished job: a checksum,
the job's name, and its result. Lines are only ever added, and one that is damaged is done again.
Nothing in either is code.
"""

import json
import os
import time
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from repairshop.errors import OptionError
from repairshop.jobs.encoding import decode, encode
from repairshop.text import shorten, show
from repairshop.version import __version__
from repairshop.writing import explained, write_folder

FORMAT = 1
HEAD, WORK = "checkpoint.json", "work.jsonl"

_SYNC_EVERY = 5.0  # seconds of work that a power cut can lose


class Memory:
    """The same without a folder, so that two studies can share their runs."""

    def __init__(self) -> None:
        self._done: dict[str, Any] = {}

    def __contains__(self, name: str) -> bool:
        return name in self._done

    def __getitem__(self, name: str) -> Any:
        return self._done[name]

    def add(self, name: str, result: Any) -> None:
        self._done[name] = result

    def close(self) -> None:
        pass


class Checkpoint(Memory):
    def __init__(self, folder: Path, study: Mapping[str, Any]) -> None:
        """`study` has all that the result depends on. A folder with another's work is refused."""
        super().__init__()
        self._path, study = folder / WORK, json.loads(json.dumps(study, default=float))
        if (saved := saved_study(folder)) is None:
            head = {"format": FORMAT, "version": __version__, "study": study}
            write_folder(folder, {HEAD: json.dumps(head, indent=2).encode() + b"\n"})
        else:
            _check_same(folder, saved, study)
        with explained(self._path):
            self._file = self._path.open("a+b", buffering=0)
            with self._path.open("rb") as lines:
                line = b"\n"
                for line in lines:
                    self._read(line.strip())
            if not line.endswith(b"\n"):  # the kill came in the middle of a line
                self._file.write(b"\n")
        self._synced = time.monotonic()

    def __getitem__(self, name: str) -> Any:
        return decode(json.loads(self._done[name]))

    def add(self, name: str, result: Any) -> None:
        text = f"{name}\t{json.dumps(encode(result), separators=(',', ':'))}".encode()
        with explained(self._path):
            self._file.write(b"%08x\t%s\n" % (zlib.crc32(text), text))
            if time.monotonic() > self._synced + _SYNC_EVERY:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()

    def close(self) -> None:
        self._file.close()

    def _read(self, line: bytes) -> None:
        checksum, _, text = line.partition(b"\t")
        if checksum == b"%08x" % zlib.crc32(text):
            name, _, result = text.partition(b"\t")
            self._done[name.decode()] = result


def as_folder(checkpoint: object) -> Path:
    if not isinstance(checkpoint, str | os.PathLike) or not os.fspath(checkpoint):
        raise OptionError(f"checkpoint is {show(checkpoint)}. It must be the path of a folder.")
    return Path(checkpoint)


def saved_study(folder: Path) -> dict[str, Any] | None:
    """What the folder says of its study; None if it has no work yet."""
    place = shorten(str(folder), 200)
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
        if number == FORMAT and type(head["study"]["seed"]) is int:
            work = folder / WORK
            return dict(head["study"]) if work.is_file() and work.stat().st_size else None
    except (ValueError, KeyError, TypeError, RecursionError):
        pass
    raise OptionError(
        f"{HEAD} in {place} is damaged, or was not written by repairshop. Choose another folder."
    )


def _check_same(folder: Path, saved: Mapping[str, Any], study: Mapping[str, Any]) -> None:
    """A setting that is left out is not saved, so that a later release can add one."""
    for key in {**study, **saved}:
        if (old := saved.get(key)) != (new := study.get(key)):
            what = f"other settings: {shorten(key)} was {_words(old)}, and is now {_words(new)}"
            if key == "models":
                what = "another model or other parameters, its twin or perturbed copy included"
            raise OptionError(
                f"The checkpoint {shorten(str(folder), 200)} is from {what}. Choose another "
                "folder, or repeat the study as it was."
            )


def _words(setting: object) -> str:
    return "left out" if setting is None else show(setting)
