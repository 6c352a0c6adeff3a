"""Numba's cache is a convenience: whatever state it is in, a kernel gives the right answer."""

import errno
import importlib.util
import itertools
import sys

import numba.core.caching
import pytest

KERNEL = """
from repairshop.jit import compiled

@compiled
def scaled(x):
    return x * 0x1234567
"""
CONSTANT = (0x1234567).to_bytes(4, "little")

DAMAGE = {
    "emptied": lambda data: b"",
    "cut short": lambda data: data[: len(data) // 2],
    "overwritten": lambda data: b"\xff" * len(data),
    "zeroed": lambda data: bytes(len(data)),
}


@pytest.fixture
def kernel(tmp_path, monkeypatch):
    """Each call imports the kernel afresh, as a new process would, and checks its answer."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    (path := tmp_path / "kernel.py").write_text(KERNEL)

    def use():
        spec = importlib.util.spec_from_file_location("kernel", path)
        monkeypatch.setitem(sys.modules, "kernel", module := importlib.util.module_from_spec(spec))
        spec.loader.exec_module(module)
        assert module.scaled(3) == 3 * 0x1234567
        return "loaded" if module.scaled.stats.cache_hits else "compiled"

    return use


@pytest.mark.parametrize(("ending", "damage"), list(itertools.product(["nbi", "nbc"], DAMAGE)))
def test_a_damaged_cache_is_compiled_again_and_heals(kernel, tmp_path, ending, damage):
    assert [kernel(), kernel()] == ["compiled", "loaded"]
    (path,) = tmp_path.rglob(f"*.{ending}")
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert [kernel(), kernel()] == ["compiled", "loaded"]


def test_machine_code_with_a_wrong_bit_is_never_run(kernel, tmp_path):
    kernel()
    (path,) = tmp_path.rglob("*.nbc")
    assert CONSTANT in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(CONSTANT, b"\x66" + CONSTANT[1:]))
    assert kernel() == "compiled"


def test_a_folder_in_the_place_of_the_index_only_costs_time(kernel, tmp_path):
    kernel()
    (path,) = tmp_path.rglob("*.nbi")
    path.unlink()
    path.mkdir()
    assert [kernel(), kernel()] == ["compiled", "compiled"]


@pytest.mark.parametrize("reason", [errno.ENOSPC, errno.EACCES, errno.EROFS])
@pytest.mark.parametrize(
    "step", ["IndexDataCacheFile._open_for_write", "_CacheLocator.ensure_cache_path"]
)
def test_a_cache_that_cannot_be_written_only_costs_time(kernel, monkeypatch, step, reason):
    def refuse(*_):
        raise OSError(reason, "refused")

    monkeypatch.setattr(f"numba.core.caching.{step}", refuse)
    assert [kernel(), kernel()] == ["compiled", "compiled"]
