"""Improper priors on the shapes of a family that has no existence rules, as a user's has none."""

from gemcmc.numerics.errors import NumericalError
from gemcmc.targets.target import Target

_REACH, _FALL, _LEVEL = 12.0, 12.0, 0.1  # in the logs of the shape and of the density


def require_unruled_shapes_to_be_held(target: Target) -> None:
    """Refuse a ridge that stays high and level. A grid's searches would crawl along it."""
    model = target.likelihood.model
    law = getattr(model, "standard", None)
    if law is None or law.shape_roles or model.latent:
        return
    for axis, name in enumerate(target.coordinates.names):
        if name not in law.shapes or model.priors[name].is_proper:
            continue
        for side, way in ((-1.0, "shrinks"), (1.0, "grows")):
            peak = target.peak
            crest = target.followed(peak, axis, side, fall=_FALL, reach=_REACH, tolerance=1e-3)
            *_, before, last = [peak, peak, *crest]
            if crest and last.height > max(peak.height - _FALL, before.height - _LEVEL):
                raise NumericalError(
                    "The posterior is improper, or too diffuse to resolve: its density does not "
                    f"fall as {name} {way}, even by a factor of 100,000.",
                    f"Leave {name} its default prior, or give it a proper one.",
                )
