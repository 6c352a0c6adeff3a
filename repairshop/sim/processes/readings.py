"""The state of a plant, by the names under which the user's rules read it."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from repairshop.sim.processes.floor import Fleet

if TYPE_CHECKING:
    from repairshop.sim.processes.plant import Plant

Gauges = dict[str, Callable[[], int]]


class Readings(dict[str, int]):
    """It holds the user's variables. Any other name is read off the plant when it is asked for."""

    def __init__(self, plant: "Plant") -> None:
        super().__init__(plant.shop.variables)
        self._gauges = _of_the_shop(plant)
        for machines, fleet in zip(plant.shop.machines, plant.floor.fleets, strict=True):
            for count, gauge in _of_one_type(fleet, machines.count).items():
                self._gauges[f"{count}_{machines.name}"] = gauge

    def __missing__(self, name: str) -> int:
        return int(self._gauges[name]())


def _of_the_shop(plant: "Plant") -> Gauges:
    station, floor = plant.station, plant.floor
    size, positions = plant.shop.size, plant.shop.positions
    return {
        "failed": lambda: size - floor.working,
        "waiting": lambda: len(station.waiting),
        "in_repair": lambda: station.busy,
        "operating": lambda: positions - floor.vacancies,
        "standby": lambda: floor.working - positions + floor.vacancies,
        "up": plant.is_up,
        "broken": lambda: station.broken,
        "dormant": lambda: station.dormant,
        "on_vacation": lambda: station.on_vacation,
        "closed": lambda: station.closed,
        "rebooting": lambda: plant.rebooting,
        "off_shift": lambda: station.off_shift,
    }


def _of_one_type(fleet: Fleet, count: int) -> Gauges:
    return {
        "failed": lambda: count - len(fleet.operating) - len(fleet.standby),
        "waiting": fleet.waiting.__len__,
        "in_repair": fleet.in_repair.__len__,
        "operating": fleet.operating.__len__,
        "standby": fleet.standby.__len__,
    }
