"""`classic`, written as simply as each other tool allows. Each returns its failures and repairs."""

import numba
import numpy as np

MACHINES, FAILURE, REPAIR = 15, 0.15, 3.0


def gillespie(seed, horizon):
    """It measures only the mean number failed."""
    return _gillespie(np.random.default_rng(seed), horizon)[0]


@numba.njit
def _gillespie(rng, horizon):
    now, area, failed, events = 0.0, 0.0, 0, 0
    while now < horizon:
        failing = (MACHINES - failed) * FAILURE
        rate = failing + (REPAIR if failed else 0.0)
        wait = rng.standard_exponential() / rate
        now, area, events = now + wait, area + wait * failed, events + 1
        failed += 1 if rng.random() * rate < failing else -1
    return events, area / now


def with_ciw():
    """A closed network of the floor and the station, which one batch of machines enters."""
    import ciw

    def run(seed, horizon):
        network = ciw.create_network(
            arrival_distributions=[ciw.dists.Sequential([0.0, float("inf")]), None],
            batching_distributions=[ciw.dists.Deterministic(n) for n in (MACHINES, 1)],
            service_distributions=[ciw.dists.Exponential(rate) for rate in (FAILURE, REPAIR)],
            number_of_servers=[float("inf"), 1],
            routing=[[0.0, 1.0], [1.0, 0.0]],
        )
        ciw.seed(seed)
        simulation = ciw.Simulation(network)
        simulation.simulate_until_max_time(horizon)
        return sum(len(machine.data_records) for machine in simulation.get_all_individuals())

    return run


def with_cimba():
    import cimba as cb

    class Shop(cb.Model):
        life: cb.Input[float] = cb.inputs.dist.exponential(mean=1 / FAILURE)
        repair: cb.Input[float] = cb.inputs.dist.exponential(mean=1 / REPAIR)
        repairer: cb.Resource
        events: cb.Output[float]

        @cb.on_start
        def begin(self):
            self.events = 0.0

        @cb.process(copies=MACHINES)
        def machine(self):
            while True:
                cb.hold(self.life.next())
                self.repairer.acquire(1)
                cb.hold(self.repair.next())
                self.repairer.release(1)
                self.events += 2

    def run(seed, horizon):
        shop = Shop()
        experiment = cb.Experiment(shop, window=cb.Window(duration=horizon), seed=seed)
        return float(np.sum(np.asarray(experiment.run(workers=1)[shop].events)))

    return run
