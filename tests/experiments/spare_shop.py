"""Ten positions with cold spares, as a model and as a birth-death chain worked out by hand."""

import math
import tomllib

from scipy.optimize import brentq

from repairshop.model.model import from_document

TEXT = """
parameters = { S = 4, mu = 2.0, c = 1, lam = 0.1 }
system.operating = 10
machines = [{ count = "10 + S", life = { rate = "lam" } }]
repair = { crew = "c", time = { rate = "mu" } }
"""
SPARES = from_document(tomllib.loads(TEXT))
UNCHECKED = {"validate": False, "rng": 1, "workers": 1}
COST = "2 * S + 5 * mu"


def unavailability(spares, mu, lam=0.1, crew=1):
    weights = [1.0]
    for failed in range(10 + spares):
        running = min(10, 10 + spares - failed)
        weights.append(weights[-1] * running * lam / (min(failed + 1, crew) * mu))
    return math.fsum(weights[spares + 1 :]) / math.fsum(weights)


def rate_for(spares, target):
    """The repair rate that gives this unavailability."""
    return brentq(lambda mu: math.log(unavailability(spares, mu) / target), 0.01, 1e6, xtol=1e-14)
