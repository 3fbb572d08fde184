"""How often the reader's pooling warning fires for columns that have nothing to do with life."""

import io
from collections import Counter
from itertools import product

import numpy as np

import gemcmc as gm
from gemcmc.numerics.errors import collect_warnings

LAWS = {
    "falling hazard": lambda rng, n: rng.weibull(0.7, n),
    "rising hazard": lambda rng, n: rng.weibull(3, n),
    "lognormal": lambda rng, n: rng.lognormal(0, 1, n),
    "bathtub": lambda rng, n: np.where(
        rng.random(n) < 0.25, rng.weibull(0.5, n) / 20, rng.weibull(4, n)
    ),
}
SIZES = 6, 9, 15, 30, 100, 400
CENSORING = "none", "one stop", "random", "inspections", "a stop for each lot"
OTHER_COLUMNS = 1, 2, 4
REPEATS = 4


def simulated_file(rng, law, n, censoring, others):
    lives, lot = LAWS[law](rng, n), rng.integers(0, rng.integers(2, 5), n)
    stop = {
        "none": np.inf,
        "random": 1.5 * LAWS[law](rng, n),
        "a stop for each lot": np.quantile(lives, 0.3 + 0.2 * lot),
    }.get(censoring, np.quantile(lives, 0.6))
    lower, upper = np.minimum(lives, stop), np.where(lives <= stop, lives, np.inf)
    if censoring == "inspections":
        last = np.ceil(4 * lower / stop)
        lower, upper = (
            (last - (upper < np.inf)) * stop / 4,
            np.where(upper < np.inf, last * stop / 4, np.inf),
        )
    columns = {
        "Lot": np.array(list("wxyz"))[lot],
        "Temperature": rng.choice([85, 125, 150], n),
        "Load": rng.normal(50, 5, n).round(2),
        "Supplier": rng.choice(["north", "south"], n),
    }
    names = list(columns)[:others]
    rows = Counter(zip(lower, upper, *map(columns.get, names), strict=True))
    table = [["lower", "upper", *names, "count"], *([*row, count] for row, count in rows.items())]
    return "\n".join(",".join(map(str, row)) for row in table)


def main():
    rng, alarms = np.random.default_rng(0), Counter()
    cases = list(product(LAWS, SIZES, CENSORING, OTHER_COLUMNS)) * REPEATS
    for case in cases:
        with collect_warnings() as said:
            gm.read_lifetimes(io.StringIO(simulated_file(rng, *case)))
        alarms[case] += any(isinstance(each, gm.PoolingWarning) for each in said)
    print(f"{alarms.total()} warnings for {len(cases):,} files: {dict(+alarms)}")


if __name__ == "__main__":
    main()
