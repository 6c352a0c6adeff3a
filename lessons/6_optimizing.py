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
    # 6. Optimizing a design

    A plant needs ten machines, which each fail at rate 0.1. A spare costs 2 per unit time, repair
    capacity costs 5 for each unit of rate, and the plant loses 200 per unit time while it is
    down. **How many spares, and how fast a repairer?**
    """)


@app.function
def plant(spares, mu):
    machines = rs.Machines(count=10 + spares, life=rs.Exponential(rate=0.1))
    repair = rs.Repair(time=rs.Exponential(rate=mu))
    return rs.Model(
        shop=rs.Shop(machines=[machines], operating=10, repair=repair),
        parameters={"spares": spares, "mu": mu},
        formulas={"cost": "2 * spares + 5 * mu + 200 * unavailability"},
    )


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    ## Look first

    A sweep shows the shape of the problem. Each curve falls steeply and rises gently, so too slow
    a repairer costs far more than too fast a one.
    """)


@app.cell
def _():
    rs.plot.lines(rs.sweep(plant, {"mu": np.linspace(1.5, 5, 15), "spares": [2, 3, 4, 6]}), "cost")


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    ## Then search, and check

    An optimizer is drawn to a model's mistakes, since they often look like bargains. By default,
    `optimize` therefore checks the solver against SimPy before the search, and again at the
    optimum. That takes a minute or two here, so we turn it off and make a rougher check
    ourselves.
    """)


@app.cell
def _():
    space = {"spares": range(9), "mu": (1, 6)}
    best = rs.optimize(plant, vary=space, minimize="cost", validate=False, rng=1)
    best.best, best.objective
    return best, space


@app.cell
def _(best):
    rs.validate(plant(**best.best), tolerance=0.25, rng=1).summary


@app.cell
def _(best):
    rs.plot.convergence(best)


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    ## A target has a price

    Now the plant must be up 99.9% of the time. With fewer than four spares that takes a very fast
    repairer, so we search from four.
    """)


@app.cell
def _(space):
    strict = rs.optimize(
        plant,
        vary=space | {"spares": range(4, 9)},
        minimize="cost",
        subject_to="availability >= 0.999",
        validate=False,
        rng=1,
    )
    strict.best, strict.objective, strict["availability"]


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    The availability lands on its target: the constraint *binds*, and the rise in cost is its
    price.

    ## Exercises

    **1.** With no spares and `mu` = 4, what is the cost? Use the weights of lesson 1.
    """)


@app.cell
def _():
    answer_1 = None
    return (answer_1,)


@app.cell(hide_code=True)
def _(answer_1):
    check(answer_1, rs.solve(plant(0, 4))["cost"], "The plant is up only in state 0.")


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    <details><summary>Solution</summary>

    Each weight is the one before, times the rate up over the rate down.

    ```python
    answer_1 = 5 * 4 + 200 * (1 - 1 / (1 + np.cumprod(np.arange(10, 0, -1) * 0.1 / 4).sum()))
    ```

    </details>
    """)


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    **2.** A single machine fails at rate 0.1, with the same costs and no spare. Find the best
    `mu` by calculus.
    """)


@app.cell
def _():
    answer_2 = None
    return (answer_2,)


@app.cell(hide_code=True)
def _(answer_2):
    _single = rs.load("classic").with_parameters(M=1, **{"lambda": 0.1})
    _found = rs.optimize(
        _single,
        vary={"mu": (0.1, 6)},
        minimize="5 * mu + 200 * unavailability",
        validate=False,
        rng=1,
    )
    check(answer_2, _found.best["mu"], "The unavailability is λ / (λ + μ).")


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    <details><summary>Solution</summary>

    The derivative is zero where $5 = 200\lambda / (\lambda + \mu)^2$.

    ```python
    answer_2 = (200 * 0.1 / 5) ** 0.5 - 0.1
    ```

    </details>
    """)


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    **3.** The repairer's rate is fixed at 2. How many spares are best?
    """)


@app.cell
def _():
    answer_3 = None
    return (answer_3,)


@app.cell(hide_code=True)
def _(answer_3):
    check(
        answer_3,
        min(range(15), key=lambda spares: rs.solve(plant(spares, 2))["cost"]),
        "Add spares while each saves more than 2 in outages.",
    )


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    <details><summary>Solution</summary>

    The sixth spare would save about 1.35, and costs 2.

    ```python
    answer_3 = 5
    ```

    </details>
    """)


if __name__ == "__main__":
    app.run()
