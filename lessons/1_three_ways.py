import marimo

__generated_with = "0.26.1"
app = marimo.App(width="medium")

with app.setup:
    import marimo as mo
    from checking import check

    import repairshop as rs


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    # 1. The classic model, three ways

    Three machines share one repairer. Each fails at rate $\lambda = 0.5$, and a repair ends at
    rate $\mu = 1$. **How many machines are down, on average?**

    We will ask pencil and paper, a Markov chain and a simulation. They work in different ways, so
    if they agree, there is reason to believe them. Here is one run. The system needs all three
    machines, and is down while any has failed.
    """)


@app.cell
def _():
    model = rs.load("classic").with_parameters(M=3, mu=1, **{"lambda": 0.5})
    rs.plot.trace(rs.trace(model, horizon=15, rng=4))
    return (model,)


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    ## By hand

    Exponential times have no memory, so the future depends only on the number of failed machines.
    With $n$ failed, one of the other $3 - n$ fails at rate $(3 - n)\lambda$.
    """)


@app.cell
def _(model):
    chain = rs.diagram(model)
    rs.plot.diagram(chain)
    return (chain,)


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    In the long run, the path crosses from $n$ to $n + 1$ as often as it crosses back: $(3 -
    n)\lambda\,p_n = \mu\,p_{n+1}$. Begin with a weight of 1, work to the right, and scale the
    weights so that they sum to 1.
    """)


@app.cell
def _():
    weights = [1.0]
    for _n in range(3):
        weights.append(weights[-1] * (3 - _n) * 0.5 / 1)
    by_hand = sum(n * weight for n, weight in enumerate(weights)) / sum(weights)
    weights, by_hand


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    ## By the chain

    Most chains have no such shortcut. The solver writes one equation for each state, which sets
    the flow out equal to the flow in, and solves them together.
    """)


@app.cell
def _(chain):
    chain.equations


@app.cell
def _(model):
    rs.solve(model)["failed"]


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    ## By SimPy

    The simulation knows no equations. It draws a life for each machine and a time for each
    repair, and averages what it sees. Its answer is an interval.
    """)


@app.cell
def _(model):
    rs.simulate(model, rng=1, precision=0.02, workers=1)["failed"]


@app.cell
def _(model):
    _ax = rs.plot.distribution(rs.distribution(model))
    rs.plot.distribution(rs.distribution(model, engine="simpy", rng=1, workers=1), _ax)


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    They agree because the share of time that one long run spends in a state tends to the chain's
    probability of that state.

    ## Exercises

    **1.** For what share of the time is the repairer idle?
    """)


@app.cell
def _():
    answer_1 = None
    return (answer_1,)


@app.cell(hide_code=True)
def _(answer_1, model):
    check(answer_1, 1 - rs.solve(model)["utilization"], "The repairer is idle only in state 0.")


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    <details><summary>Solution</summary>

    The weights are 1, 1.5, 1.5 and 0.75.

    ```python
    answer_1 = 1 / 4.75
    ```

    </details>
    """)


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    **2.** A second repairer joins. How many machines are down now, on average? Work by hand.
    """)


@app.cell
def _():
    answer_2 = None
    return (answer_2,)


@app.cell(hide_code=True)
def _(answer_2, model):
    check(answer_2, rs.solve(model.with_parameters(c=2))["failed"], "From 2 up, repairs end at 2μ.")


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    <details><summary>Solution</summary>

    The weights become 1, 1.5, 0.75 and 0.1875.

    ```python
    answer_2 = (1.5 + 2 * 0.75 + 3 * 0.1875) / 3.4375
    ```

    </details>
    """)


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    **3.** With one repairer again, how long does a failed machine stay down, on average?
    """)


@app.cell
def _():
    answer_3 = None
    return (answer_3,)


@app.cell(hide_code=True)
def _(answer_3, model):
    check(answer_3, rs.solve(model)["down_time"], "Little's law: number = rate × time.")


@app.cell(hide_code=True)
def _():
    mo.md(r"""
    <details><summary>Solution</summary>

    Machines pass through the station at the rate $\mu(1 - p_0)$.

    ```python
    answer_3 = by_hand / (1 - 1 / 4.75)
    ```

    </details>
    """)


if __name__ == "__main__":
    app.run()
