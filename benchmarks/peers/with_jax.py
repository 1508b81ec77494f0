"""The peers that need JAX. Reads a job as JSON, and prints its times and its answer as JSON."""

import json
import sys
import time
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from loops import alias_table, period


def simulate(pmf: list[float], policy: Any, paths: int, periods: int) -> dict[str, Any]:
    alias = tuple(map(jnp.array, alias_table(pmf)))
    policy = policy if isinstance(policy, int) else jnp.array(policy, jnp.int32)

    step = jax.vmap(lambda state, uniform: period(jnp, state, uniform, alias, policy))

    # One key a period, with vmap inside scan, is twice as fast on a CPU as one key a path with vmap outside.
    @jax.jit
    def run(keys: Any) -> Any:
        start = (jnp.zeros(paths, jnp.int32),) * 4
        return jax.lax.scan(lambda state, key: (step(state, jax.random.uniform(key, (paths,))), None), start, keys)[0][
            -1
        ]

    keys, seconds = jax.random.split(jax.random.key(0), periods), []
    for _ in range(8):
        start = time.perf_counter()
        costs = run(keys).block_until_ready()
        seconds.append(time.perf_counter() - start)
    return {"seconds": min(seconds[1:]), "compile": seconds[0] - min(seconds[1:]), "costs": costs.tolist()}


def solve(issuing: str, span: float) -> dict[str, Any]:
    jax.config.update("jax_enable_x64", True)  # before the problem is built, or its chances don't sum to one
    from mdpax.problems.perishable_inventory.de_moor_single_product import DeMoorSingleProductPerishable
    from mdpax.solvers.value_iteration import ValueIteration

    problem = DeMoorSingleProductPerishable(max_useful_life=5, lead_time=1, max_demand=30, issue_policy=issuing)
    # mdpax stops at a span of epsilon * (1 - discount) / discount.
    solver = ValueIteration(problem, gamma=0.99, epsilon=span * 0.99 / 0.01, verbose=0)
    first_values, start = solver.values, time.perf_counter()
    solver.solve(max_iterations=1)
    compiling = time.perf_counter() - start
    solver.values, solver.iteration, start = first_values, 0, time.perf_counter()
    solved = solver.solve(max_iterations=1000)
    orders = np.asarray(solved.policy).ravel()
    seconds = time.perf_counter() - start
    # It lists the order in transit first, then stock newest first: the reverse of ours.
    orders = orders.reshape((11,) * 5).T.ravel()
    return {"seconds": seconds, "compile": compiling - 2 * seconds / (solver.iteration + 1), "orders": orders.tolist()}


if __name__ == "__main__":
    job = json.load(sys.stdin)
    print(json.dumps({"simulate": simulate, "solve": solve}[job.pop("work")](**job)))
