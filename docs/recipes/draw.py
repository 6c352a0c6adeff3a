"""Draws the pictures of the recipes, into the folder of this file.

    python docs/recipes/draw.py [NAME]...

Curves and bars are exact. A dashed grey curve is the plain model that the recipe departs from.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.ticker import MaxNLocator
from PIL import Image

import repairshop as rs
from repairshop.plot.style import SERIES, quiet_frame

PLAIN = {"color": "0.45", "linestyle": "--"}


def curves(sweep, label, measures, lines=None, plain=None, **axes):
    """Measures against one parameter. A line has the settings of --set, in which x is that one."""
    [(name, values)] = sweep.items()

    def solve(model, x, settings):
        pairs = [pair.replace("x", f"({x})").split("=") for pair in settings.split()]
        return rs.solve(model.with_parameters(**{name: x, **dict(pairs)}))

    def draw(model, ax):
        whole = isinstance(values, range)
        for title, settings in {**(plain or {}), **(lines or {"": ""})}.items():
            results = [solve(model, x, settings) for x in values]
            style = PLAIN if title in (plain or {}) else {"marker": "o" if whole else ""}
            for measure in measures.split():
                ax.plot(values, [x[measure] for x in results], label=title or measure, **style)
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=whole, steps=[1, 2, 5, 10]))
        ax.set(xlabel=label, ylabel=measures if " " not in measures else "mean", **axes)

    return draw


def bars(label, measures, variants):
    """`measures(model)` has a height for each place, and `variants(model)` the models by name."""

    def draw(model, ax):
        models = variants(model)
        for i, (title, variant) in enumerate(models.items()):
            heights, width = measures(variant), 0.8 / len(models)
            places = np.arange(len(heights)) + (i + 0.5) * width - 0.4
            ax.bar(places, list(heights.values()), width, label=title, color=["0.6", *SERIES][i])
        ax.set_xticks(range(len(heights)), list(heights))
        ax.set(**label)

    return draw


def run(variable, horizon):
    """The number failed and one variable, in a simulated run."""

    def draw(model, ax):
        steps = rs.trace(model, horizon=horizon, events=1000, rng=1).to_frame()
        times = [*steps["time"], horizon]
        failed, own = ([*steps[x], steps[x].iloc[-1]] for x in ("failed", variable))
        ax.fill_between(times, own, step="post", color=SERIES[1], alpha=0.5, lw=0, label=variable)
        ax.step(times, failed, where="post", label="failed")
        ax.yaxis.set_major_locator(MaxNLocator(integer=True))
        ax.set(xlabel="time, in one simulated run", xlim=(0, horizon))

    return draw


def week(model, ax):
    hours = np.arange(168 * 8, 168 * 9 + 1.0)
    result, days = rs.solve(model, at=hours), np.linspace(0, 7, len(hours))
    on_shift, full = result["off_shift"] < 0.5, ax.get_xaxis_transform()
    ax.fill_between(days, on_shift, step="post", transform=full, color="0.88", label="on shift")
    ax.plot(days, result["failed"], label="failed")
    ax.set_xticks(np.arange(7) + 0.5, ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"])
    ax.set(xlabel="the ninth week", ylabel="mean", xlim=(0, 7), ylim=(0.1, 0.25))


def each(name, *values):
    return {f"{name} = {x}": f"{name}={x}" for x in values}


def span(low, high):
    return np.linspace(low, high, 40)


DOWN, LOG, RATE = "unavailability", {"yscale": "log"}, "failure rate lambda"
# fmt: off
PICTURES = {
    "warm-and-cold-standbys": curves(
        {"C": range(2, 11)}, "standbys in all", DOWN,
        {"two warm, the rest cold": "C=x-2", "all cold": "W=0"}, {"all warm": "W=x C=0"}, **LOG),
    "load-sharing": bars(
        {"xlabel": "machines failed", "ylabel": "probability"},
        lambda model: {str(n): x for n, x in rs.distribution(model).items()},
        lambda model: {f"strain = {x}": model.with_parameters(strain=x) for x in (0, 1.5, 2.2)}),
    "degraded-failure": curves(
        {"S": range(7)}, "standbys S", DOWN,
        each("lambda_d", 0.2, 0.3), {"not degraded": "lambda_d=lambda"}, **LOG),
    "common-cause": curves(
        {"M": range(2, 9)}, "machines M, of which 2 are needed", DOWN,
        each("beta", 0.05, 0.2), each("beta", 0), **LOG),
    "failure-modes": curves(
        {"S": range(9)}, "standbys S", DOWN,
        {"two modes": ""}, {"one mode, with the same mean repair": "mu1=1/1.2 mu2=1/1.2"}, **LOG),
    "suspended-animation": curves(
        {"lambda": span(0.01, 0.4)}, RATE, "availability",
        {"no wear while down": ""}, {"wear goes on": "idle_wear=1"}, ylim=(0, 1)),
    "periodic-inspection": curves(
        {"T": span(2, 30)}, "time between inspections T", "cost",
        {"2 of 3 needed": "", "1 of 3 needed": "K=1"}, ylim=(0, None)),
    "balking": curves(
        {"lambda": span(0.02, 0.8)}, RATE, "wait_time", each("b", 0.6, 0.2), each("b", 1)),
    "impatient-machines": curves(
        {"lambda": span(0.02, 0.5)}, RATE, "wait_time", each("r", 0.5, 2), each("r", 0)),
    "switching-failure": curves(
        {"S": range(9)}, "standbys S", DOWN, each("q", 0.2, 0.4), each("q", 0), **LOG),
    "reconfiguration-delay": curves(
        {"M": range(1, 8)}, "processors M", DOWN,
        each("delay", 0.1, 0.3), {"no delay": "delay=1e-9"}, ylim=(0, None)),
    "random-environment": curves(
        {"spell": np.geomspace(0.05, 500, 25)}, "mean length of a harsh spell", DOWN,
        {"mild and harsh": ""}, {"steady, at the mean rate": "stress=1 lambda=0.1"},
        xscale="log", ylim=(0, None)),
    "service-pressure": curves(
        {"lambda": span(0.02, 0.5)}, RATE, "failed", each("a", 0.5, 1.5), each("a", 0)),
    "extra-repairer": curves(
        {"N": range(2, 13)}, "failed machines N at which the extra repairer helps",
        "helping unavailability"),
    "triadic": run("called", 26),
    "heterogeneous-repairers": curves(
        {"N": range(1, 7)}, "waiting machines N at which the slow repairer starts", "failed",
        each("mu2", 0.5, 0.2, 0.1), {"the fast one alone": "N=7"}),
    "unreliable-repairers": curves(
        {"beta": np.geomspace(0.03, 100, 25)}, "mean length of a breakdown, 1 / beta", DOWN,
        {"each out a quarter of the time": "beta=1/x alpha=1/x/3"}, {"never out": "alpha=0"},
        xscale="log", ylim=(0, None)),
    "own-vacations": curves(
        {"theta": span(0.1, 5)}, "mean vacation, 1 / theta", "wait_time",
        {f"R = {crew}": f"R={crew} theta=1/x" for crew in (2, 3, 6)}),
    "bernoulli-vacations": curves(
        {"p": span(0, 1)}, "chance of a vacation p", "failed",
        each("theta", 0.5, 2), {"no vacations": "p=0"}, ylim=(0, None)),
    "setup-time": curves(
        {"setup": span(0.05, 6)}, "mean set-up time", "wait_time", each("N", 1, 2, 3),
        {"no set-up": "setup=1e-6"}, ylim=(0, None)),
    "t-policy": curves({"T": span(0.5, 10)}, "time T until the repairer looks in", "cost"),
    "weekday-crew": week,
    "second-optional-repair": curves(
        {"theta": span(0, 1)}, "chance of the second repair theta", "availability",
        each("R", 1, 2, 3), ylim=(0, 1)),
    "rework": curves(
        {"p": span(0, 0.6)}, "chance that an attempt fails p", "down_time",
        {"attempts": ""}, {"one sure repair of the same mean": "p=0 attempt=1/(1-x)"},
        ylim=(0, None)),
    "batch-repair": run("batch", 35),
    "group-replacement": curves(
        {"m": range(1, 11)}, "failed machines m at which the team is called", "cost"),
    "two-stations": curves(
        {"k": span(0, 1)}, "chance k that a minor repair passes its machine on",
        "working major minor"),
    "preemption": bars(
        {"ylabel": "mean number waiting"},
        lambda model: {x: rs.solve(model)[f"waiting_{x}"] for x in ("press", "lathe")},
        lambda model: {
            order: model.shop.replace(repair=model.shop.repair.replace(order=order))
            for order in ("fcfs", "priority", "preemptive")}),
    "spare-parts": run("stock", 70),
}
# fmt: on


def main(names):
    plt.switch_backend("agg")
    plt.rcParams.update({"axes.prop_cycle": plt.cycler(color=SERIES), "lines.markersize": 4})
    for name in names or PICTURES:
        figure, ax = plt.subplots(figsize=(5.8, 2.9), dpi=100, layout="constrained")
        PICTURES[name](rs.load(name), ax)
        quiet_frame(ax)
        if len(ax.get_legend_handles_labels()[0]) > 1:
            figure.legend(loc="outside upper center", ncols=4, frameon=False, columnspacing=1.2)
        figure.canvas.draw()
        picture = Image.fromarray(np.asarray(figure.canvas.buffer_rgba())).convert("RGB")
        few_colours = picture.quantize(128, Image.Quantize.MAXCOVERAGE)
        few_colours.save(Path(__file__).with_name(f"{name}.png"), optimize=True)
        plt.close(figure)


if __name__ == "__main__":
    main(sys.argv[1:])
