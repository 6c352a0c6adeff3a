"""Choosing the order of each phase-type fit.

Each law has a ladder of fits. The error that is due to one law is judged by answering again with
that law on its two next lower rungs and as an exponential, and the errors of all laws add up. The
law that is most to blame then climbs, until the error is small or the next chain would be slow.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache, lru_cache

import numpy as np

from repairshop.analytic.chains.markov import Markov
from repairshop.analytic.chains.phase_chain import PhaseChain, clock_phases
from repairshop.analytic.chains.shift_chain import phase_chain
from repairshop.analytic.chains.state_layout import Layout
from repairshop.analytic.expansion import block_sizes
from repairshop.analytic.fits.ladder import Ladder
from repairshop.analytic.fits.window import Orders, windows
from repairshop.analytic.laws.phases import Phases
from repairshop.analytic.settings import FEWEST_PHASES, FIT, Settings
from repairshop.errors import SolverError, TooLargeError
from repairshop.model.expressions import Floats
from repairshop.model.measures.built_in import Kind
from repairshop.model.measures.quantities import BEYOND
from repairshop.results import Question, Solution, TailQuestion
from repairshop.statespace.clocks import Clock, ClockName
from repairshop.text import listing

Ask = Callable[[Markov, Question, str], Solution]
"""From a chain, a question and the name of a solver to the answer.

One that costs more than solving the chain has a method `seconds`, with the same arguments.
"""

Heights = tuple[int, ...]  # a rung of each ladder

TARGET, ROUGH = 1e-3, 0.05
"""The relative error at which the climb ends, and that above which the result warns."""

_FAR = 5e-4  # the chance beyond a quantile that is far out

# For a chain that is not needed, but would be better. A rough answer is worth a longer wait.
_MOST_STATES, _MOST_SECONDS, _MOST_SECONDS_IF_ROUGH = 500_000, 1.0, 6.0


class Climb:
    """The ladders of a shop's laws, and the answers from their rungs."""

    def __init__(self, layout: Layout, question: Question, ask: Ask, settings: Settings) -> None:
        self._layout, self._question, self._ask, self._settings = layout, question, ask, settings
        most = None if settings.phases is None else int(settings.phases)
        self._windows = windows(layout, question) | getattr(settings.orders, "windows", {})
        self._ladders = {
            clock.key: Ladder(
                clock.law, self._windows[clock.key], settings.orders.get(clock.key, most)
            )
            for clock in layout.ageing
        }
        self._chain = lru_cache(1)(self._build)
        self.solution = cache(self._solve)

    def run(self) -> Heights:
        """The rungs to answer from."""
        ladders = list(self._ladders.values())
        if self._settings.phases or self._settings.orders:
            return tuple(ladder.reach(math.inf) for ladder in ladders)
        heights = tuple(ladder.reach(FEWEST_PHASES - 1) for ladder in ladders)
        blame = [self._blame(heights, i) for i in range(len(ladders))]
        stuck: set[int] = set()
        climbed, judged = [heights], heights
        while (i := _next_to_climb(blame, stuck)) is not None or judged != heights:
            if i is None:  # the blame of each law was found while the others were lower
                try:
                    blame, judged = [self._blame(heights, i) for i in range(len(ladders))], heights
                except SolverError:
                    break
                continue
            higher = _with(heights, i, heights[i] + 1)
            limit = _MOST_SECONDS_IF_ROUGH if blame[i].max() > ROUGH else _MOST_SECONDS
            if ladders[i].reach(higher[i]) == higher[i] and self._is_quick(higher, i, limit):
                heights, blame[i] = higher, self._blame(higher, i)
                climbed.append(heights)
            else:
                stuck.add(i)
        for heights in climbed[:0:-1]:  # the highest whose neighbours below can all be solved
            with suppress(SolverError):
                list(self.errors(heights))
                return heights
        return climbed[0]

    def errors(self, heights: Heights) -> Iterator[Floats]:
        """What each law adds to the error of each number."""
        return (self._errors(heights, i) for i in range(len(heights)))

    def _errors(self, heights: Heights, i: int) -> Floats:
        ladder, values = [*self._ladders.values()][i], numbers(self.solution(heights))
        errors = np.zeros(len(values))
        for lower in ladder.below(heights[i]):
            others = numbers(self.solution(_with(heights, i, lower)))
            errors = np.fmax(errors, ladder.error(heights[i], values, lower, others))
        return errors

    def _blame(self, heights: Heights, i: int) -> Floats:
        return shares(self._errors(heights, i), self.solution(heights))

    def fitted(self, heights: Heights) -> Orders:
        """The laws that a fit stands in for, and its order."""
        rungs = zip(self._ladders.items(), heights, strict=True)
        fits = {key: ladder.rungs[height] for (key, ladder), height in rungs}
        orders = Orders({key: fit.phases.order for key, fit in fits.items() if fit.distance})
        orders.windows = self._windows
        return orders

    def doubt(self) -> str:
        """Why fits of any order may all be wrong alike, if they may."""
        timing, lumpy = self._layout.timing, self.lumpy()
        going = [timing.set_going(clock.name) > 0 for clock in lumpy]
        if self._layout.purpose != "steady state":
            going = [
                np.append(g, timing.runs_at_start(c.name))
                for g, c in zip(going, lumpy, strict=True)
            ]
        crowded = np.sum(going, axis=0) > 1
        if tied := {c.key: None for c, g in zip(lumpy, going, strict=True) if (g & crowded).any()}:
            return (
                f"{listing(tied)} start together, and so may end at the same instant. No "
                "phase-type fit keeps the order in which they then end"
            )
        regular = [
            c for c in self._layout.ageing if self._recurs(c) and self._ladders[c.key].regular
        ]
        if regular and self._layout.calendar:
            return (
                f"The times of {listing({c.key: None for c in regular})} are so regular that they "
                "can keep in step with the shifts. No phase-type fit does that"
            )
        if several := list(timing.together([c.name for c in regular])):
            keys, lives = {c.key: None for c in several}, all(c.partner for c in several)
            subject = "machines have lives" if lives else "clocks have times"
            return (
                f"Several {subject} so regular ({listing(keys)}) that they can keep "
                "in step, or out of it. No phase-type fit does that"
            )
        return ""

    def _recurs(self, clock: Clock) -> bool:
        """Whether it is a life, or an event's clock that runs from the start or at all times."""
        timing = self._layout.timing
        always = timing.runs_at_start(clock.name) or clock.running[timing.states].all()
        return bool(clock.partner or (clock.event and always))

    def blurred(self, heights: Heights) -> Floats | float:
        """How far the values move within the blur in time of the clocks that run at time 0.

        Where such a clock makes a curve steep, all its fits cross, and so cannot tell of the error.
        """
        asked = self.solution(heights).question
        if isinstance(asked, TailQuestion):
            return self._blurred_tail(heights, asked)
        if not asked.times:
            return 0.0
        at = np.array(asked.at)
        if not (blur := self._blur(heights, at, self._runs_at_start)).any():
            return 0.0
        sides = (times.reshape(at.shape) for times in (np.maximum(at - blur, 0), at + blur))
        questions = (replace(Question.checked(asked.topic, x), heads=asked.heads) for x in sides)
        return self._moved(heights, questions)

    def _blurred_tail(self, heights: Heights, asked: TailQuestion) -> Floats:
        """Any clock but a life may start as a time begins, and so make its tail steep."""
        values, at = numbers(self.solution(heights)), np.array([x.where for x in asked.points])
        is_quantile = np.array([point.kind != BEYOND for point in asked.points])
        at[is_quantile] = np.nan_to_num(values[is_quantile])
        blur = self._blur(heights, at, lambda clock: not clock.partner)
        errors: Floats = blur * is_quantile
        rungs = dict(zip(self._ladders, heights, strict=True))
        for key in {clock.key for clock in self._layout.ageing if not clock.partner}:
            for i, (kind, share) in enumerate(asked.points):
                if kind != BEYOND and 1 - share < _FAR:
                    errors[i] += self._ladders[key].overshoot(rungs[key], 1 - share, 2 * at[i])
        if (blur := blur[~is_quantile]).any():
            sides = (np.maximum(at[~is_quantile] + x, 0).tolist() for x in (-blur, blur))
            errors += self._moved(heights, (replace(asked, beyond=tuple(x)) for x in sides))
        if within := asked.within:
            blur = self._blur(heights, np.array([within]), self._runs_at_start).clip(max=within / 2)
            periods = (within - blur.item(), within + blur.item())
            errors += self._moved(heights, (replace(asked, within=x) for x in periods if blur))
        return errors

    def _runs_at_start(self, clock: Clock) -> bool:
        return self._layout.timing.runs_at_start(clock.name)

    def _blur(self, heights: Heights, at: Floats, counts: Callable[[Clock], bool]) -> Floats:
        """The most by which the fit of any such clock may misplace these times."""
        blur = np.zeros(np.shape(at) or 1)
        for (key, ladder), height in zip(self._ladders.items(), heights, strict=True):
            if any(counts(clock) for clock in self._layout.ageing if clock.key == key):
                blur = np.maximum(blur, ladder.blur(height, at))
        return blur

    def _moved(self, heights: Heights, questions: Iterable[Question]) -> Floats:
        """How far each number moves at most, if the question is one of these."""
        values = numbers(self.solution(heights))
        largest = np.zeros(len(values))
        for question in questions:
            others = numbers(self._ask(self._chain(heights), question, self._settings.solver))
            moved = np.where(others == values, 0, abs(np.nan_to_num(others) - values))
            largest = np.fmax(largest, moved)
        return largest

    def out_of_step(self, heights: Heights) -> Floats | float:
        """What a regular clock that recurs still does to the values, once its fit has gone flat.

        That is at most their swing over the first two rounds. In an average since time 0, the
        rounds before the last cancel. A peak that is briefer than the spread of the fit keeps its
        area, so it may be that much higher than the fit shows.
        """
        again = (c for c in self._layout.ageing if self._layout.timing.drawn(c.name).any())
        regular = [c for c in again if self._ladders[c.key].regular] if self._question.times else []
        cycle = sum({c.key: c.law.mean for c in regular}.values())
        if not any(map(self._recurs, regular)) or self._question.times[-1] < 1.5 * cycle:
            return 0.0
        at, model = np.array(self._question.at), self._layout.model
        repair = model.shop.repair_time(0) if model.shop.size == 1 else None
        gap = repair.mean if repair and repair.constant_rate and not model.shop.has_rules else 0.0
        lost, spread = np.zeros(at.shape), 0.0
        for clock in filter(self._recurs, regular):
            ladder, height = self._ladders[clock.key], heights[[*self._ladders].index(clock.key)]
            lost = np.maximum(lost, ladder.lost_rhythm(height, at, gap * bool(clock.partner)))
            spread = max(spread, ladder.smear(height) * clock.law.mean)
        lost = lost * (at >= 1.5 * cycle)  # the first beat is only blurred
        early = Question.checked(self._question.topic, np.linspace(0, 2 * cycle, 25))
        early = replace(early, heads=self._question.heads)
        swings = self._ask(self._chain(heights), early, self._settings.solver)
        peak = max(1, math.sqrt(2 * math.pi) * spread / min(x.mean for _, x in model.shop.laws()))
        fading, errors = lost * cycle / np.maximum(at, cycle), []
        for key, x in swings.items():
            share = fading if model.measures.get(key) is Kind.RATE else peak * lost
            errors.append(np.ptp(np.nan_to_num(x)) * share if np.ndim(x) else 0.0)
        errors += [np.ptp(np.nan_to_num(swings[key])) * fading for key in swings.average]
        return np.hstack(errors)

    def stepped(self, heights: Heights) -> Floats | float:
        """The height of the steps that the ends of shifts make, and that all fits smooth over.

        A repair that just fits into a shift ends a night sooner than one that just does not. With
        the fit made shorter and longer by one and three smears, a third difference takes out the
        trend and leaves such a step. Where the fit hides even that, the trend over a quarter of a
        shift stands for it.
        """
        errors: Floats | float = 0.0
        if not (calendar := self._layout.calendar):
            return errors
        shift = max(stretch.length for stretch in calendar.stretches if not stretch.off)
        for (key, ladder), height in zip(self._ladders.items(), heights, strict=True):
            if smear := ladder.smear(height):
                a, b, c, d = (self._scaled(heights, key, k * smear) for k in (-3, -1, 1, 3))
                near, far = (np.nan_to_num(x - y, posinf=0, neginf=0) for x, y in ((c, b), (d, a)))
                errors = errors + abs(3 * near - far)
                if ladder.law.bounded and not ladder.lumpy:  # it bends the curve, with no one step
                    errors = errors + abs(near)
                if ladder.hides_steps(height, shift):
                    share = min(shift / ladder.law.mean, ladder.law.mean / shift)
                    errors = errors + abs(near) / (2 * smear) * share / 4
        return errors

    def _scaled(self, heights: Heights, key: str, power: float) -> Floats:
        """The numbers of the answer with one fit made longer by the factor exp(power)."""
        fits = self._fits(heights)
        fits[key] = fits[key].faster(math.exp(-power))
        chain = phase_chain(self._layout, clock_phases(self._layout, fits), FIT)
        return numbers(self._ask(chain, self._question, self._settings.solver))

    def lumpy(self) -> list[Clock]:
        return [clock for clock in self._layout.ageing if self._ladders[clock.key].lumpy]

    def _fits(self, heights: Heights) -> dict[str, Phases]:
        rungs = zip(self._ladders.items(), heights, strict=True)
        return {key: ladder.rungs[height].phases for (key, ladder), height in rungs}

    def _laws(self, heights: Heights) -> dict[ClockName, Phases]:
        return clock_phases(self._layout, self._fits(heights))

    def _build(self, heights: Heights) -> PhaseChain:
        return phase_chain(self._layout, self._laws(heights), FIT)

    def _solve(self, heights: Heights) -> Solution:
        return self._ask(self._chain(heights), self._question, self._settings.solver)

    def _is_quick(self, heights: Heights, i: int, limit: float) -> bool:
        if block_sizes(self._layout.timing, self._laws(heights)).sum() > _MOST_STATES:
            return False
        try:
            chain, question = self._chain(heights), self._question
            if _seconds(chain, question) > limit:
                return False
            own = getattr(self._ask, "seconds", None)
            if own and own(chain, question, self._settings.solver) > limit:
                return False
            self._errors(heights, i)
        except (TooLargeError, SolverError):
            return False
        return True


def _next_to_climb(blame: list[Floats], stuck: set[int]) -> int | None:
    """The law that is most to blame, unless the error is small or no law that would help can climb.

    A law with little of the blame would hardly help. But a number that is lost to one law, such as
    a chance of exactly 0, must not excuse another from a rough answer.
    """
    if sum(worst := [float(x.max()) for x in blame]) <= TARGET:
        return None
    leads = [((x > ROUGH) & (x >= np.max(blame, axis=0))).any() for x in blame]
    helpful = (i for i, x in enumerate(worst) if x >= max(worst) / 10 or leads[i])
    return max((i for i in helpful if i not in stuck), key=worst.__getitem__, default=None)


def _seconds(chain: Markov, question: Question) -> float:
    """What an answer would cost, by the solvers' own estimates, which depend on the chain alone."""
    later = [time for time in question.times if time]
    long_run = question.topic == "reliability" or question.span is None
    return (chain.seconds(later) if later else 0) + (chain.seconds(()) if long_run else 0)


def _with(heights: Heights, i: int, height: int) -> Heights:
    return (*heights[:i], height, *heights[i + 1 :])


def numbers(solution: Solution) -> Floats:
    """Every number of an answer, in one row."""
    return np.hstack([*solution.values(), *solution.average.values()], dtype=float)


def shares(errors: Floats, solution: Solution) -> Floats:
    """Each error as a share of its value or, in a distribution, of the total of 1.

    At time 0 most values are 0 and no fit's rate is, so there it is a share of the curve's highest.
    No share is above 1, since the value of which no digit is known may well be 0.
    """
    sizes, at_start = [], np.equal(solution.question.given, 0)
    for value in (*solution.values(), *solution.average.values()):
        size = np.nan_to_num(np.abs(value))
        sizes.append(
            np.where(at_start, size.max(), size) if np.ndim(value) and at_start.size else size
        )
    whole = 1 if solution.question.topic == "distribution" else np.hstack(sizes)
    with np.errstate(all="ignore"):
        found: Floats = np.nan_to_num(errors / np.maximum(whole, errors))
    return found
