"""Small chains, solved in the textbook way. Nothing here comes from repairshop.

`moves(state)` gives a pair of a rate and the next state for each way out of a state.
"""

import numpy as np
from scipy.linalg import expm


class Shares(dict):
    """The long-run share of time in each state."""

    def mean(self, function):
        return sum(share * function(state) for state, share in self.items())


def birth_death(top, birth, death):
    """The product form on 0 to `top`. `birth(n)` and `death(n)` are the rates out of n."""
    weights = np.cumprod([1, *(birth(n) / death(n + 1) for n in range(top))])
    return Shares(enumerate(weights / weights.sum()))


def generator(start, moves, jump=lambda state: state):
    """The states that moves and jumps can reach, and the matrix of the rates of the moves."""
    states = [start]
    for state in states:
        for following in [jump(state), *(to for rate, to in moves(state) if rate)]:
            if following not in states:
                states.append(following)
    rates = np.zeros((len(states), len(states)))
    for i, state in enumerate(states):
        for rate, to in moves(state):
            if rate:
                rates[i, states.index(to)] += rate
    return states, rates - np.diag(rates.sum(axis=1))


def balance(rates):
    """The probabilities p with p Q = 0."""
    equations = np.vstack([rates.T[1:], np.ones(len(rates))])
    return np.linalg.solve(equations, np.eye(len(rates))[-1])


def steady(start, moves):
    states, rates = generator(start, moves)
    return Shares(zip(states, balance(rates), strict=True))


def spell(rates, time):
    """From each state, the chance of each state after a time, and the time spent in each."""
    n = len(rates)
    both = expm(np.block([[rates, np.eye(n)], [np.zeros((n, 2 * n))]]) * time)
    return both[:n, :n], both[:n, n:]


def with_timer(start, moves, *, time, runs, ends):
    """A chain with one timer of a fixed length, which no move can stop once it has started.

    It exists in the states where `runs(state)`, and then leads to `ends(state)`. The chain is
    looked at whenever the timer starts, and after each move without it.
    """
    states, rates = generator(start, moves, lambda state: ends(state) if runs(state) else state)
    after, spent = spell(rates, time)
    step = np.zeros_like(rates)
    for i, state in enumerate(states):
        if runs(state):
            for j, last in enumerate(states):
                if runs(last):
                    step[i, states.index(ends(last))] += after[i, j]
        else:
            spent[i] = np.eye(len(states))[i] / -rates[i, i]
            step[i] = rates[i] / -rates[i, i]
            step[i, i] = 0
    times = balance(step - np.eye(len(states))) @ spent
    return Shares(zip(states, times / times.sum(), strict=True))
