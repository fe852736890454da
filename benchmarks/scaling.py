"""Time per product and memory as n grows, over a fixed number of iterations on 3-D grids.

mpiexec -n 2 python benchmarks/scaling.py [SIZE ...]
"""

import startup  # isort: skip

import argparse

from contenders import Task, slepc
from measuring import product_seconds
from problems import space_grid


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", type=int, nargs="*", default=[10**6, 3 * 10**6, 10**7])
    startup.table_head(
        "n",
        "products",
        "ms per product",
        "ns per product and row",
        "of it a bare MatMult",
        "memory, GB",
        "in vectors",
    )
    for size in parser.parse_args().sizes:
        problem = space_grid(size)
        rows = problem.matrix.getSize()[0]
        # The degree is fixed so that every size does the same work per row.
        run = slepc("svd", "sslbd", max_it=4, sslbd_filter_degree=7)(Task(problem, 10, 0.0))
        each, bare = run.seconds / run.products, product_seconds(problem.matrix, 50)
        per_row = (f"{seconds / rows * 1e9:.1f}" for seconds in (each, bare))
        memory = f"{run.vectors * rows * 8e-9:.2f}", f"{run.vectors:.0f}"
        startup.table_row(f"{rows:,}", run.products, f"{each * 1e3:.1f}", *per_row, *memory)
        problem.matrix.destroy()


if __name__ == "__main__":
    main()
