"""One machine as a chain, in SimPy and as a shop. It is up for mu / (lam + mu) of the time.

With the defaults, the cost 100 lam / (lam + mu) + 4 mu is least at mu = 4, where it is 36.
"""

import repairshop as rs

COST = "100 * unavailability + price * mu"


def chain(lam=1.0, mu=2.0, price=4):
    return rs.Chain(
        start=0,
        moves=lambda down: [(0, mu, "repairs")] if down else [(1, lam)],
        measures={"failed": abs},
        up=lambda down: not down,
        averages={"idle": "failed == 0"},
        formulas={"cost": COST},
    )


def script(env, rng, watch, lam=1.0, mu=2.0, price=4):
    down, repaired = [False], watch.rate("repairs")

    def machine():
        while True:
            yield env.timeout(rng.exponential(1 / lam))
            down[0] = True
            yield env.timeout(rng.exponential(1 / mu))
            down[0] = False
            repaired()

    env.process(machine())
    watch.state("failed", lambda: down[0])
    watch.up(lambda: not down[0])
    watch.average("idle", "failed == 0")
    watch.formula("cost", COST)


def shop(lam=1.0, mu=2.0):
    machines = rs.Machines(count=1, life=rs.Exponential(rate=lam))
    return rs.Shop(machines=[machines], repair=rs.Repair(time=rs.Exponential(rate=mu)))


CHAIN = chain()
CHAIN = rs.Chain(**vars(CHAIN) | {"parameters": {"price": 4, "mu": 2}})
