"""Which code does the work, in enough detail to tell when its rules or its streams may differ."""

import hashlib
from functools import cache
from importlib.metadata import version
from pathlib import Path

_LIBRARIES = ("numpy", "scipy", "numba", "simpy")


@cache
def build() -> str:
    """A digest of the package's source, which changes with any rule, and its libraries."""
    package, source = Path(__file__).parents[1], hashlib.sha256()
    for path in sorted(package.rglob("*.py"), key=Path.as_posix):
        source.update(path.read_bytes().replace(b"\r\n", b"\n"))
    libraries = (f"{name} {version(name)}" for name in _LIBRARIES)
    return ", ".join([f"source {source.hexdigest()[:12]}", *libraries])
