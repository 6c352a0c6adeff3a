"""The steps of the implicit method: how long each is, which states it covers, and when to give up.

A step is kept only if its last terms are small beside each state's own probability, and next to
nothing has left its window. Otherwise it is taken again, shorter or in a new window.
"""

import math
from typing import NamedTuple

import numpy as np

from repairshop.analytic.transient.chain import LIMIT, Chain
from repairshop.analytic.transient.laguerre import DEGREE, LENGTH, weights
from repairshop.analytic.transient.resolvent import Resolvent
from repairshop.analytic.transient.window import Window, window_around
from repairshop.errors import TooLargeError
from repairshop.model.expressions import Floats
from repairshop.statespace.states import Indices

RELATIVE, FLOOR = 1e-9, 1e-28
"""One step may be wrong by RELATIVE p + FLOOR in a state of probability p."""

_GROWTH = {3: 64, 6: 16, 10: 4, 15: 2}  # of the step, by the terms that the last one needed
_WHOLE_STEP = weights(float(LENGTH))


class Step(NamedTuple):
    """One step, with p W^k over `states` in row k of `powers`, for the p at its start."""

    start: float
    end: float
    h: float
    states: Indices
    powers: Floats
    error: float


class Stepper:
    """Takes a chain from the probabilities `p` at time `now` towards time `end`."""

    _window: Window
    _p: Floats  # over the window

    def __init__(self, chain: Chain, p: Floats, now: float, end: float) -> None:
        self._chain, self._now, self._end = chain, now, end
        if chain.pace * end > 1e100:
            raise self._refusal("the fastest rate times that time is more than it can hold")
        self._h = math.ldexp(1, math.frexp(now / 64)[1])  # a power of 2, so h Q is exact
        self._longest = math.ldexp(1, math.frexp(end / LENGTH)[1])  # less, if solves go wrong
        self._wait = 0  # steps before h may grow again
        self._least = 0  # states in the next window: twice this one, until it has served a step
        self._spent = 0.0  # seconds by estimate, so that a refusal is the same on every machine
        self._resolvent: Resolvent | None = None
        self._place(np.arange(chain.size), p)

    def advance(self) -> Step:
        """The next step that passes its checks."""
        while True:
            h, p, powers = self._h, self._p, self._powers()
            if powers is None:
                self._h = self._longest = h / 2
                steps = (self._end - self._now) / (LENGTH * self._h)
                if steps * 4 * self.step_seconds() > LIMIT:
                    raise self._refusal("the rates lie too far apart for steps as long as it needs")
                continue
            after = _WHOLE_STEP @ powers
            allowed = RELATIVE * np.minimum(abs(p), abs(after))[:-1] + FLOOR
            # The weights of the terms that follow are about exp(x / 2) at most.
            terms = math.exp(LENGTH / 2) * (abs(powers[:, :-1]) / allowed).max(axis=1)
            if not (error := float(terms[-2:].max())) <= 1:
                self._h, self._wait = h / (2 if error < 1e4 else 4), 2
            elif abs(after[-1]) > FLOOR:
                self._place(self._window.states, p[:-1])
            else:
                break
        start, self._now = self._now, self._now + LENGTH * h
        self._p, self._wait = np.append(after[:-1], 0.0), self._wait - 1
        self._least = len(self._window.states)
        if self._wait < 0:
            needed = int(np.argmax(terms <= 1))
            growth = next((factor for most, factor in _GROWTH.items() if needed <= most), 1)
            self._h = min(h * growth, self._longest)
        return Step(start, self._now, h, self._window.states, powers[:, :-1], RELATIVE * error)

    def step_seconds(self) -> float:
        """The rough cost of a step in the present window, if its solves need no correction."""
        return DEGREE * self._window.cost.solve

    def scout(self) -> None:
        """Refuse now if the probability will outgrow every window that can be afforded.

        One crude step of implicit Euler, over much of the time, shows how far it goes.
        """
        window, core = self._window, self._window.states
        everywhere = np.zeros(self._chain.size)
        everywhere[core] = self._p[:-1]
        while True:
            p = np.append(everywhere[window.states], 0.0)
            lost = Resolvent(window.chain, self._end / LENGTH).solve(p)[-1]
            if not lost > 1e4 * FLOOR:
                return
            window = self._around(core, (4 if lost > 1e-6 else 2) * len(window.states))

    def _place(self, states: Indices, p: Floats) -> None:
        """Put a window around the states that matter, with as many again to spare."""
        self._resolvent, core = None, states[p > FLOOR]
        size = max(2 * len(core) + 100, self._least)
        window = self._around(core, size)
        everywhere = np.zeros(self._chain.size)
        everywhere[states] = p
        self._p = np.append(everywhere[window.states], 0.0)
        self._window, self._least = window, 2 * size
        self._spent += 2 * window.cost.factor + 2e-7 * self._chain.size

    def _around(self, core: Indices, size: int) -> Window:
        factorizations = 4 + min(math.log2(self._end / self._now), 26)
        window = window_around(self._chain, core, size, LIMIT / factorizations)
        if window is None:
            raise self._refusal("the chain is so wide that its LU factors would fill in")
        return window

    def _powers(self) -> Floats | None:
        """The rows p W^k, or None if the solves cannot be made accurate for this h."""
        if self._spent > 2 * LIMIT:
            raise self._refusal(f"it has used up its work at time {self._now:.3g}")
        if self._resolvent is None or self._resolvent.h != self._h:
            self._resolvent = None  # frees the old factors first
            self._resolvent = Resolvent(self._window.chain, self._h)
            self._spent += self._window.cost.factor
        if not self._resolvent.tune(self._p, 1e-4 * FLOOR):
            return None
        self._spent += (1 + self._resolvent.corrections / 2) * self.step_seconds()
        powers = np.tile(self._p, (DEGREE + 1, 1))
        for k in range(DEGREE):
            powers[k + 1] = powers[k] - self._resolvent.solve(powers[k])
        return powers

    def _refusal(self, cause: str) -> TooLargeError:
        return TooLargeError(f"The implicit method cannot reach time {self._end:g}: {cause}.")
