"""The optimizer's evaluations a second, against a generator rebuilt in plain Python for each.

Both give the cost of `imperfect-coverage` with S = 5, which has 77 states. Ours is timed through
`optimize`, with a swarm of the published size. Times are CPU seconds. It exits with status 1 if the
target is missed.

    OPENBLAS_NUM_THREADS=1 python benchmarks/optimizer.py
"""

import sys

import numpy as np
from compiled_engine import speeds

import repairshop as rs

LEAST_RATIO = 5
M, S, LAMBDA, ALPHA, COVERED, BETA = 15, 5, 0.16, 0.08, 0.9, 6.0
ALL = M + S

# A state is the machines in the orbit, whether one is in repair, and whether one is in a reboot.
STATES = [
    (orbit, busy, reboot)
    for orbit in range(ALL)
    for busy in (0, 1)
    for reboot in (0, 1)
    if orbit + busy + 2 * reboot <= ALL
]
INDEX = {state: i for i, state in enumerate(STATES)}
FIXED = np.array([(120 if r else 60) * n + 240 * r + 480 * (n > S) for n, _, r in STATES])


def plain_cost(mu, gamma):
    q = np.zeros((len(STATES), len(STATES)))
    for i, (orbit, busy, reboot) in enumerate(STATES):
        if reboot:
            q[i, INDEX[orbit + 1, busy, 0]] = BETA
            continue
        if working := ALL - orbit - busy:
            failing = LAMBDA * min(working, M) + ALPHA * max(working - M, 0)
            covered = COVERED if working > 1 else 1.0
            q[i, INDEX[orbit + busy, 1, 0]] = failing * covered
            if working > 1:
                q[i, INDEX[orbit, busy, 1]] = failing * (1 - covered)
        if busy:
            q[i, INDEX[orbit, 0, 0]] = mu
        elif orbit:
            q[i, INDEX[orbit - 1, 1, 0]] = orbit * gamma
    q -= np.diag(q.sum(axis=1))
    q[:, 0] = 1
    return np.linalg.solve(q.T, np.eye(1, len(q))[0]) @ FIXED + 90 * mu + 30 * gamma


def plain(seed):
    points = np.random.default_rng(seed).uniform(0.1, 10, (3000, 2)).tolist()
    return len([plain_cost(*point) for point in points])


def ours(seed):
    swarm = {"method": "pso", "particles": 100, "repeats": 1, "validate": False, "rng": seed}
    vary = {"mu": (0.1, 10), "gamma": (0.1, 20)}
    return rs.optimize(rs.load("imperfect-coverage"), vary=vary, **swarm).evaluations


def main():
    solution = rs.solve(rs.load("imperfect-coverage"))
    same = len(STATES) == solution.states and np.isclose(plain_cost(4.268, 2.967), solution["cost"])
    print(f"The two costs {'agree' if same else 'DIFFER'}.")
    met = (
        speeds("Evaluations per CPU second", {"plain": plain, "optimize": ours})["optimize"]
        >= LEAST_RATIO
    )
    print("Target met." if met and same else "The target was missed.")
    return 0 if met and same else 1


if __name__ == "__main__":
    sys.exit(main())
