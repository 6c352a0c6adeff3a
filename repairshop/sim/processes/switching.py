"""Standbys that fail just when they are needed."""

from typing import TYPE_CHECKING

from numpy.random import Generator

from repairshop.model.shop import Switching
from repairshop.sim.conventions.streams import SWITCHING
from repairshop.sim.processes.machine import Story

if TYPE_CHECKING:
    from repairshop.sim.processes.plant import Plant


def switching(plant: "Plant", switch: Switching) -> Story:
    """Try one standby after another, until one survives the switch or none is left.

    The cue comes once the machine that wore out has been replaced, and has reached the station.
    """
    uniform = plant.streams.of(Generator.random, SWITCHING)
    while True:
        yield plant.switched
        assert plant.replaced
        standby, plant.replaced = plant.replaced.successor, None
        while standby and plant.happens(switch.failure, uniform):
            standby.fail()
            plant.witness.failed_to_switch(standby)
            standby = standby.successor
