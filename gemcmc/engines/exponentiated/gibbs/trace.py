"""A chain's trace: a row for each sweep, with the parameters' logs and how lam was drawn."""

from gemcmc.results.samples import ROUTES

COLUMNS = ("alpha", "lam", "beta", "route", "proposals")
ALPHA, LAM, BETA, ROUTE, PROPOSALS = range(len(COLUMNS))
PARAMETERS = COLUMNS[:ROUTE]

KNOWN, ADAPTIVE, ENVELOPE, ADAPTIVE_IN_LOGS, SLICE = (
    ROUTES.index(name) for name in ("known", "adaptive", "ge-envelope", "adaptive-in-logs", "slice")
)
