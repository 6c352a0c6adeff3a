"""An outage, or the stay of one marked machine, as a chain that some moves of the shop set off."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array

from repairshop.analytic.chains.markov import Markov
from repairshop.analytic.chains.phase_chain import PhaseChain, check_count, clock_phases
from repairshop.analytic.chains.shop_chain import ShopChain
from repairshop.analytic.expansion import block_sizes, expand
from repairshop.model.expressions import Floats
from repairshop.statespace.marked import MarkedTiming
from repairshop.statespace.states import Flags, Indices, total

_STRANDED = (
    "Some machines are stranded at the station for ever. They do not fail in the long run, so they "
    "are in no tail, although the mean that solve gives counts their time."
)


class Episodes(NamedTuple):
    """An episode lasts while its own chain stays `inside`. One may begin outside, and last 0."""

    births: coo_array
    """From each state of the shop's chain, the rate of a birth into each state of its own."""
    rates: coo_array
    """The moves from the states inside."""
    inside: Flags
    untimed: Flags
    """The states inside whose time does not count."""
    base: Indices
    """For each state, its row of the shop's `state_table`."""
    under_way: Floats
    """How many are being timed in each state of the shop's chain."""
    notes: tuple[str, ...] = ()


def outages(chain: Markov) -> Episodes:
    assert chain.up is not None
    down, rates = ~chain.up, chain.rates
    births = _some(rates, ~down[rates.row] & down[rates.col])
    base = np.arange(len(chain))[chain.base] if isinstance(chain.base, slice) else chain.base
    return Episodes(
        births, _some(rates, down[rates.row]), down, down & False, base, down.astype(float)
    )


def stays(chain: ShopChain, types: Sequence[int], *, to_start: bool) -> Episodes:
    """From the failures of those types to the ends of their repairs, or to the starts."""
    layout = chain.layout
    laws = chain.laws if isinstance(chain, PhaseChain) else clock_phases(layout, {})
    marked = MarkedTiming(layout.timing, types, layout.max_states, to_start=to_start)
    laws = {**laws, **{own: laws[name] for own, name in marked.twins.items()}}
    check_count(block_sizes(marked, laws).sum(), layout.max_states, " and one marked machine")
    expansion = expand(marked, laws, steady=True)
    rates, inside = expansion.rates, expansion.base >= len(layout.space)
    # The states without a mark are those of the shop's chain that recur, in the same order.
    place = np.flatnonzero(np.isin(np.arange(len(layout.space))[chain.base], layout.support))
    assert len(place) == np.count_nonzero(~inside)
    marks = _some(rates, np.append(marked.follows, False)[expansion.move] & ~inside[rates.row])
    states = layout.space.states
    counts = states.waiting + states.in_reboot if to_start else states.failed
    followed = np.unique(marked.machine_type[marked.states])[1:]
    stranded = counts[np.setdiff1d(types, followed)][:, layout.support].any()
    return Episodes(
        births=coo_array((marks.data, (place[marks.row], marks.col)), (len(chain), len(inside))),
        rates=_some(rates, inside[rates.row]),
        inside=inside,
        untimed=marked.in_repair[expansion.base] & to_start,
        base=marked.base[expansion.base],
        under_way=total(counts[followed])[chain.base].astype(float),
        notes=(_STRANDED,) if stranded else (),
    )


def _some(rates: coo_array, which: Flags) -> coo_array:
    return coo_array((rates.data[which], (rates.row[which], rates.col[which])), rates.shape)
