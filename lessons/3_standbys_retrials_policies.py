import marimo

__generated_with = "0.26.1"
app = marimo.App(width="medium")

with app.setup:
    import marimo as mo
    import numpy as np
    from checking import check

    import repairshop as rs


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    # 3. Standbys, retrials and policies

    A plant needs five machines. Each fails at rate 0.1, and one repairer works at rate 1. **What
    do spares gain, and what do an orbit and a resting repairer cost?**
    """)


@app.function
def plant(spares=2, wear=0.0, **sections):
    """A spare fails at `wear` times the rate of an operating machine."""
    machines = rs.Machines(
        count=5 + spares,
        life=rs.Exponential(rate=0.1),
        standby_life=rs.Exponential(rate=0.1 * wear),
    )
    repair = rs.Repair(time=rs.Exponential(rate=1))
    return rs.Shop(machines=[machines], operating=5, repair=repair, **sections)


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    ## Standbys

    A cold spare does not wear, and a hot one wears as if it were working. Each cold spare about
    halves the unavailability. Hot spares bring the repairer more work, so their gain soon
    dwindles.
    """)


@app.cell
def _():
    rs.plot.lines(rs.sweep(plant, {"spares": range(7), "wear": [0, 0.3, 1]}), "unavailability")


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    ## Retrials

    Now there is no queue. A machine that finds the repairer busy goes into an orbit, and calls
    again at a random time. The repairer can be idle while machines wait, so a state must say
    whether she is.
    """)


@app.function
def with_orbit(rate):
    return plant(retrial=rs.Retrial(time=rs.Exponential(rate=rate)))


@app.cell
def _():
    rs.plot.diagram(rs.diagram(with_orbit(2), levels=4))


@app.cell
def _():
    _ax = rs.plot.lines(rs.sweep(with_orbit, {"rate": np.geomspace(0.1, 100, 13)}), "availability")
    _ax.axhline(rs.solve(plant())["availability"], color="black", linestyle="--", label="a queue")
    _ax.set_xscale("log")
    _ax.legend(frameon=False)
    _ax


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    Quick retrials make the orbit as good as a queue.

    ## A policy

    Under an N-policy the repairer leaves when the station is empty, and returns only when N
    machines have failed. The breaks are fewer and longer, though they add up to about as much,
    and the plant pays for them.
    """)


@app.function
def with_threshold(n):
    return plant(n_policy=rs.NPolicy(threshold=n))


@app.cell
def _():
    rs.plot.trace(rs.trace(with_threshold(3), horizon=40, rng=2))


@app.cell
def _():
    rs.sweep(with_threshold, {"n": [1, 2, 3, 4]}, of=["availability", "dormant"])


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    ## Exercises

    **1.** How few cold spares give an availability of 0.99?
    """)


@app.cell
def _():
    answer_1 = None
    return (answer_1,)


@app.cell(hide_code=True)
def _(answer_1):
    check(
        answer_1,
        next(s for s in range(20) if rs.solve(plant(s))["availability"] >= 0.99),
        "Try rs.solve(plant(spares)).",
    )


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    <details><summary>Solution</summary>

    Five give 0.988, and six give 0.994.

    ```python
    answer_1 = 6
    ```

    </details>
    """)


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    **2.** There are two cold spares and a retrial rate of 2. Three machines are in the orbit, and
    the repairer is idle. At what rate does the plant leave this state?
    """)


@app.cell
def _():
    answer_2 = None
    return (answer_2,)


@app.cell(hide_code=True)
def _(answer_2):
    check(
        answer_2,
        sum(x.rate for (source, _), x in rs.diagram(with_orbit(2)).items() if source == "3,0"),
        "Count the machines that can call, and those that can fail.",
    )


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    <details><summary>Solution</summary>

    Three can call, and four are still operating.

    ```python
    answer_2 = 3 * 2 + 4 * 0.1
    ```

    </details>
    """)


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    **3.** With N = 3, how long does the repairer stay away each time, on average?
    """)


@app.cell
def _():
    answer_3 = None
    return (answer_3,)


@app.cell(hide_code=True)
def _(answer_3):
    _empty = rs.distribution(with_threshold(3))[0]
    check(
        answer_3,
        rs.solve(with_threshold(3))["dormant"] / (0.5 * _empty),
        "She waits for three failures. How many machines operate before each?",
    )


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    <details><summary>Solution</summary>

    The two spares keep five operating until the third failure, and each failure takes 1 / 0.5.

    ```python
    answer_3 = 3 * 2
    ```

    </details>
    """)


if __name__ == "__main__":
    app.run()
