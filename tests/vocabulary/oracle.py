"""The family's textbook formulas in arbitrary precision. They share no code with the package."""

import mpmath as mp


def log1mexp(z):
    return mp.log(-mp.expm1(-z)) if z < 1 else mp.log1p(-mp.exp(-z))


def logcdf(x, alpha, lam, beta=1):
    return alpha * log1mexp(lam * mp.mpf(x) ** beta) if x > 0 else -mp.inf


def logsf(x, alpha, lam, beta=1):
    return log1mexp(-logcdf(x, alpha, lam, beta)) if x > 0 else mp.mpf(0)


def logpdf(x, alpha, lam, beta=1):
    z = lam * mp.mpf(x) ** beta
    return mp.log(z * alpha * beta / x) - z + (mp.mpf(alpha) - 1) * log1mexp(z)


def log_between(lower, upper, *parameters):
    if upper == mp.inf:
        return logsf(lower, *parameters)
    top = logcdf(upper, *parameters)
    return top + log1mexp(top - logcdf(lower, *parameters)) if lower > 0 else top


def loglik(data, *parameters):
    total = 0
    for lower, upper, count, entry in data.to_frame().itertuples(index=False):
        if lower == upper:
            total += count * logpdf(lower, *parameters)
        else:
            total += count * log_between(lower, upper, *parameters)
        total -= count * logsf(entry, *parameters)
    return total


def age_at_logcdf(log_p, alpha, lam, beta=1):
    return (-log1mexp(-log_p / alpha) / lam) ** (1 / mp.mpf(beta))
