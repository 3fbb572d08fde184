import dataclasses

import gemcmc as gm
from gemcmc.results.samples import ROUTES
from validation import geweke
from validation.kernels import KERNELS


class Stretched(gm.schemes.Scheme):
    def observe(self, law, n, rng):
        return gm.Lifetimes(2 * law.rvs(n, rng))


def test_a_slice_of_every_kernel_passes():
    section = geweke.run(full=False, workers=1)
    assert section.passed, str(section)


def test_every_route_to_lam_has_a_kernel_to_itself():
    alone = {step for kernel in KERNELS.values() if len(kernel.steps) == 1 for step in kernel.steps}
    assert {*ROUTES, "slice lam"} - {"known", "slice"} <= alone


def test_data_from_another_distribution_fail(monkeypatch):
    name = "lam by adaptive rejection"
    monkeypatch.setitem(KERNELS, name, dataclasses.replace(KERNELS[name], scheme=Stretched()))
    assert geweke.verdict(name, geweke.outcome_of(name, chains=20)) == "FAILED"


def test_a_kernel_that_was_not_the_one_exercised_fails(monkeypatch):
    name = "lam by adaptive rejection"
    monkeypatch.setitem(KERNELS, name, dataclasses.replace(KERNELS[name], steps={"ge-envelope"}))
    assert geweke.verdict(name, geweke.outcome_of(name, 3, 1)) == "FAILED: meant ge-envelope"
