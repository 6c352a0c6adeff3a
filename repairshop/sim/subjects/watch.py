"""How a user's own SimPy model says what is to be measured."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import simpy

from repairshop.errors import ModelError
from repairshop.model.measures.own import check_own_name, own_number
from repairshop.text import shorten, show


class Watch:
    """Collects the measures of one run. Name them all while setting the model up.

    The model is read only when its time is about to move on, so a state that lasts for no time,
    such as a request that is about to be granted, is never seen.
    """

    def __init__(self) -> None:
        self._reads: dict[str, Callable[[], object]] = {}
        self._is_up: Callable[[], object] | None = None
        self._counts: dict[str, float] = {}
        self._records: dict[str, list[float]] = {}
        self._open = True

    def state(self, name: str, read: Callable[[], float]) -> None:
        """Measure the mean of `read()`, which may change only at an event of the model."""
        self._check(name)
        self._reads[name] = _function(f"The reading of {name}", read)

    def up(self, read: Callable[[], object]) -> None:
        """Say when the system is up, for `availability`, `outage_rate` and `reliability`."""
        self._check_open()
        if self._is_up:
            raise ModelError("watch.up is called twice. A model has one condition for being up.")
        for name in (*self._reads, *self._counts, *self._records):
            check_own_name(name, has_up=True)
        self._is_up = _function("The argument of watch.up", read)

    def rate(self, name: str) -> Callable[..., None]:
        """Measure events per unit time. Call the result at each, or with the size of a batch."""
        self._check(name)
        self._counts[name] = 0

        def count(amount: float = 1) -> None:
            if not 0 <= (number := own_number(amount)) < math.inf:
                shown = shorten(repr(amount))
                raise ModelError(f"{name} is given {shown} to count. It must be 0 or more.")
            self._counts[name] += number

        return count

    def mean(self, name: str) -> Callable[[float], None]:
        """Measure the long-run mean of values, such as waits. Call the result with each."""
        self._check(name)
        values = self._records[name] = []

        def record(value: float) -> None:
            values.append(finite(name, value))

        return record

    def _check(self, name: str) -> None:
        self._check_open()
        taken = {*self._reads, *self._counts, *self._records}
        check_own_name(name, has_up=self._is_up is not None, taken=taken)

    def _check_open(self) -> None:
        if not self._open:
            raise ModelError(
                "A measure is named inside a process. Name each in the model's function itself, "
                "so that every run has the same ones from time 0."
            )


Simulator: TypeAlias = Callable[[simpy.Environment, np.random.Generator, Watch], object]
"""Starts the processes of one run in an environment, and tells the watch what to measure."""


def finite(name: str, value: object) -> float:
    if not math.isfinite(number := own_number(value)):
        raise ModelError(
            f"In a run, {name} is {shorten(repr(value))}. "
            "It must be a finite number, or true or false."
        )
    return number


def _function(what: str, read: Callable[[], object]) -> Callable[[], object]:
    if not callable(read):
        raise ModelError(
            f"{what} is {show(read)}. It must be a function, such as lambda: len(queue), "
            "so that it can be read again and again."
        )
    return read
