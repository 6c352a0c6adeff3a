"""`diagram`: the states of a model by level and mode, and the rates between them."""

from collections import Counter

from repairshop.analytic.drawing import levels as columns
from repairshop.analytic.drawing.arrows import arrows_of
from repairshop.analytic.drawing.levels import MOST_DRAWN, USUAL_LEVELS, USUAL_STATES, Levels
from repairshop.analytic.drawing.modes import captions_of, modes_of
from repairshop.analytic.drawing.survey import Survey, survey
from repairshop.checks import check_whole
from repairshop.model.model import Model, as_model
from repairshop.model.shop import Shop
from repairshop.results.diagrams import Diagram, Node
from repairshop.statespace.states import Indices

_USUAL_MODES = 12


def diagram(model: Model | Shop, *, levels: int | None = None, numbers: bool = False) -> Diagram:
    """The state-transition diagram of the first `levels`, or of as many as suit a page.

    A label has the model's own names for its rates, as in 3λ, unless `numbers` is set.
    """
    model = as_model(model)
    if levels is not None:
        check_whole("levels", levels, 1, MOST_DRAWN)
    found = survey(model.shop, int(levels or USUAL_LEVELS) + 1)
    space, across = found.space, columns.by_count(found.space)
    if model.shop.variables and not _suits(found, across):
        across = columns.by_moves(space)
    count = _count(found, across, levels)
    kept = across.drawn(space, count)
    columns.check_size(len(kept), levels)
    kept = kept[across.level[kept].argsort(kind="stable")]
    level, states = across.level[kept].tolist(), space.states.take(kept)
    if across.number is None:
        modes, rows = list[str](), _places(level)
        names = list(map(str, range(len(kept))))
        captions = dict(zip(names, captions_of(model.shop, states), strict=True))
    else:
        (modes, rows), captions = modes_of(model.shop, states, level), None
        numbered = zip(across.number[kept].tolist(), rows, strict=True)
        names = [f"{number},{row}" if len(modes) > 1 else f"{number}" for number, row in numbered]
    placed = sorted(zip(map(Node, level, rows, space.up[kept].tolist()), names, kept, strict=True))
    order = {int(i): (place, name) for place, (_, name, i) in enumerate(placed)}
    arrows, general, notes = arrows_of(model, space, across.level < count, numbers)
    if not found.whole:
        notes.insert(
            0, "The chain is very large, so states that only its later levels lead to are left out."
        )
    return Diagram(
        model=model,
        entries={
            (order[a][1], order[b][1]): arrows[a, b]
            for a, b in sorted(arrows, key=lambda pair: (order[pair[0]], order[pair[1]]))
        },
        notes=tuple(notes),
        nodes={name: node for node, name, _ in placed},
        modes=modes,
        levels=count,
        general=general,
        across=across.meaning,
        captions=captions,
    )


def _count(found: Survey, across: Levels, asked: int | None) -> int:
    """No level is shown unless all its moves are known."""
    level, least = across.level, int(across.level.min()) + 1
    count = columns.level_count(level, asked)
    count = max(int(level[~found.known].min(initial=count)), least)
    while (
        not asked and count > least and _is_crowded(found, across, across.drawn(found.space, count))
    ):
        count -= 1
    return count


def _suits(found: Survey, across: Levels) -> bool:
    """Whether at least the first level fits a page."""
    count = int(across.level.min()) + 1
    kept = across.drawn(found.space, count)
    return bool(found.known[across.level < count].all()) and not _is_crowded(found, across, kept)


def _is_crowded(found: Survey, across: Levels, kept: Indices) -> bool:
    if across.number is None or len(kept) > MOST_DRAWN:
        return len(kept) > 1.5 * USUAL_STATES
    states, level = found.space.states.take(kept), across.level[kept].tolist()
    return len(modes_of(found.space.shop, states, level)[0]) > _USUAL_MODES


def _places(levels: list[int]) -> list[int]:
    """The position of each state among those of its level."""
    seen, places = Counter[int](), []
    for level in levels:
        places.append(seen[level])
        seen[level] += 1
    return places
