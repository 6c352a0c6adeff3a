"""The quantities that a problem needs. A function shows them only as it runs."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager

from repairshop.errors import UnsupportedError
from repairshop.experiments.quantities import Quantities
from repairshop.model.measures.quantities import quantity_named
from repairshop.text import listing

ALL_MEASURES = ""
"""The name that a function reads when it goes through its whole mapping."""


class Unready(BaseException):
    """More is needed than was computed, so the designs must be taken again.

    It passes through the user's function, which must not take it for an error of its own.
    """


class Needs(Quantities):
    """It starts with the names in the expressions, and grows by those that a function asks for."""

    def __init__(self, names: Iterable[str], at: float | None, *, has_functions: bool) -> None:
        super().__init__(names, at)
        self._waiting = has_functions
        """Whether the functions have yet to show what they read."""
        self._idle = self._guessed = False
        self._simulator: str | None = None
        self._grows = False

    @property
    def is_steady(self) -> bool:
        """Whether the measures of the steady state are all."""
        return not (self._waiting or self.question.given or any(self.named.values()))

    def reads_measures(self, constants: Mapping[str, float]) -> bool:
        """Until the functions have run, it is not known that nothing else is read."""
        self._idle = self._waiting and self.named.keys() <= constants.keys()
        return not self._idle and super().reads_measures(constants)

    def heed(self, name: str, *, is_there: bool) -> None:
        """A function reads a name."""
        if name in self.named or not isinstance(name, str):
            return
        quantity = quantity_named(name)
        if self._simulator and quantity and not is_there:
            raise _not_simulated([name], self._simulator)
        if self._grows and not self._simulator:
            self.named[name] = quantity
            if not is_there:
                raise Unready

    def settle(self) -> None:
        """The functions have all run, so the first design can be taken as any other will be.

        If they read only parameters, the measures are due as a guess.
        """
        waited, self._guessed, self._waiting, self._idle = self._waiting, self._idle, False, False
        if waited:
            raise Unready

    def doubt(self) -> None:
        """No design had an answer. If the measures were a guess, the next one is asked anew."""
        self._waiting |= self._guessed

    @contextmanager
    def growing(self) -> Iterator[None]:
        """For whoever is ready to take the designs again."""
        self._grows = True
        try:
            yield
        finally:
            self._grows = False

    def keep_to(self, simulator: str, constants: Mapping[str, float]) -> None:
        """Refuse all but the measures of the steady state, now and when a function asks."""
        if lacking := [
            *self.used(constants),
            *["values at a time (--at)"] * len(self.question.given),
        ]:
            raise _not_simulated(lacking, simulator)
        self._simulator, self._waiting = simulator, False


def _not_simulated(names: list[str], engine: str) -> UnsupportedError:
    return UnsupportedError(
        f"A search on the {engine} engine sees only the measures of the steady state, and not "
        f"{listing(names)}. Use the exact engine; or sweep, which can simulate that."
    )
