"""What a user's function shares with the rest of its process, and keeping each run apart from it.

A script draws from `random` or `numpy.random`, keeps things in globals, and prints. So only one run
is alive at a time, and for as long as it is, those generators and standard output are its own.
"""

import io
import pickle
import random
import sys
import threading
import zlib
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from functools import cached_property
from typing import Any, TextIO

import cloudpickle
import numpy as np

from repairshop.model.functions import Function, parameters_of, unwrapped
from repairshop.sim.conventions.streams import SCRIPT, Streams

_ONE_AT_A_TIME = threading.RLock()
_GLOBAL = {"random": vars(random)["_inst"], "numpy.random": vars(np.random.mtrand)["_rand"]}
_GENERATORS = random.Random, np.random.RandomState, np.random.Generator


class Output(io.TextIOBase):
    """Stands in for standard output. Under a debugger, which needs that, it lets all through."""

    def __init__(self, real: TextIO) -> None:
        self._real, self._latest = real, deque[str](maxlen=1000)

    def write(self, text: str) -> int:
        self._latest.append(text)
        return self._real.write(text) if sys.gettrace() else len(text)

    def take(self) -> str:
        """What was last written, since the last call."""
        text = "".join(self._latest)
        self._latest.clear()
        return text


class Script:
    """A user's function, as it travels to workers and is run."""

    def __init__(self, function: Function, seeds_itself: bool = False) -> None:
        self.function, self._borrowing = function, False
        self.seeds_itself = seeds_itself
        """Whether it seeds one of the `generators` as it sets a run up."""

    def __reduce__(self) -> tuple[Any, ...]:
        """A name such as `expovariate`, or a frozen law of SciPy, holds a global generator. A plain
        pickle would give each job its own copy of that, all in the same state.
        """
        pickler = cloudpickle.Pickler(file := io.BytesIO())
        names = {id(generator): name for name, generator in _GLOBAL.items()}
        pickler.persistent_id = lambda value: names.get(id(value))
        pickler.dump(self.function)
        return _unpickled, (file.getvalue(), self.seeds_itself)

    @cached_property
    def parameters(self) -> dict[str, float]:
        return parameters_of(self.function)

    @cached_property
    def generators(self) -> dict[str, Any]:
        """The two global ones, and any at the top of the function's own module."""
        function = unwrapped(self.function)
        scope = vars(function).get("__init__", function) if isinstance(function, type) else function
        found = dict(_GLOBAL)
        for name, value in getattr(scope, "__globals__", {}).items():
            if type(value) in _GENERATORS and value not in found.values():
                found[name] = value
        return found

    @contextmanager
    def borrowing(self) -> Iterator[None]:
        """Afterwards leave the generators as they were. Many short runs can share one of these."""
        with _ONE_AT_A_TIME:
            nested, self._borrowing = self._borrowing, True
            before = [] if nested else [(x, _state(x)) for x in self.generators.values()]
            try:
                yield
            finally:
                self._borrowing = nested
                for generator, state in before:
                    _restore(generator, state)

    @contextmanager
    def isolated(self, streams: Streams) -> Iterator[Output]:
        """Seed the generators for one run."""
        with self.borrowing(), redirect_stdout(output := Output(sys.stdout)):
            self.seed(streams)
            yield output

    def seed(self, streams: Streams, again: int = 0) -> None:
        for name, generator in self.generators.items():
            source = streams.sequence(SCRIPT, again, zlib.crc32(name.encode()))
            if isinstance(generator, np.random.Generator):
                generator.bit_generator.state = type(generator.bit_generator)(source).state
            elif isinstance(generator, random.Random):
                generator.seed(int.from_bytes(source.generate_state(4).astype("<u4").tobytes()))
            else:
                generator.seed(source.generate_state(4))

    def positions(self) -> dict[str, bytes]:
        """Where each generator is in its sequence."""
        return {name: pickle.dumps(_state(x)) for name, x in self.generators.items()}


@contextmanager
def alone() -> Iterator[None]:
    """Keep the runs of other threads out."""
    with _ONE_AT_A_TIME:
        yield


def _unpickled(data: bytes, seeds_itself: bool) -> Script:
    class Unpickler(pickle.Unpickler):
        def persistent_load(self, name: str) -> Any:
            return _GLOBAL[name]

    return Script(Unpickler(io.BytesIO(data)).load(), seeds_itself)


def _state(generator: Any) -> Any:
    if isinstance(generator, np.random.Generator):
        return generator.bit_generator.state
    if isinstance(generator, random.Random):
        return generator.getstate()
    return generator.get_state(legacy=False)


def _restore(generator: Any, state: Any) -> None:
    if isinstance(generator, np.random.Generator):
        generator.bit_generator.state = state
    elif isinstance(generator, random.Random):
        generator.setstate(state)
    else:
        generator.set_state(state)
