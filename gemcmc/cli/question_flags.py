"""The flags that `fit` and `report` share: what to ask of a fit, and where the answers go."""

import argparse
from typing import TYPE_CHECKING, Any

from gemcmc.cli import values
from gemcmc.cli.conditions import parse_condition

if TYPE_CHECKING:
    from gemcmc.report.questions import Questions

_SEVERAL: dict[str, Any] = {"nargs": "+", "action": "extend"}


def add_question_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("questions", "Times are in the data's unit.")
    times = {"metavar": "T", "type": values.positive, **_SEVERAL}
    group.add_argument("--mission-time", help="the fraction that survives to T", **times)
    group.add_argument(
        "--age",
        type=values.not_negative,
        default=0.0,
        help="ask that, and the mean life left, of units this old",
    )
    group.add_argument(
        "--b-life",
        metavar="PERCENT",
        type=values.percentage,
        help="the age by which this many %% fail (default: 10 50)",
        **_SEVERAL,
    )
    group.add_argument("--hazard-at", help="the failure rate at the age T", **times)
    group.add_argument("--horizon", help="how many running units fail within a further T", **times)
    group.add_argument(
        "--at",
        metavar="COL=VALUE",
        help="the condition of use, as in temp_c=130,volts=5; repeat it for others; "
        "put double quotes round a level that has a comma",
        **_SEVERAL,
    )
    group.add_argument(
        "--require",
        metavar="RULE",
        help="the probability that it is met, as in 'B10>2000' or 'R(500)>0.99'",
        **_SEVERAL,
    )
    group.add_argument(
        "--bound",
        type=str.lower,
        choices=("lower", "upper"),
        help="add a one-sided bound to each answer",
    )
    group.add_argument(
        "--loss",
        help="also estimate under squared-error, absolute-error, zero-one, squared-log, "
        "precautionary, 'entropy(C)' or 'linex(C)'",
        **_SEVERAL,
    )
    group.add_argument(
        "--prob",
        type=values.probability,
        default=0.95,
        help="of each bound and interval (default: 0.95)",
    )
    group.add_argument(
        "--interval",
        choices=("hpd", "equal-tailed"),
        default="hpd",
        help="the kind of credible interval (default: hpd)",
    )
    group.add_argument(
        "--compare-engines",
        action="store_true",
        help="print exact Bayes, draws, Lindley and MLE together",
    )
    group.add_argument("--ks-test", action="store_true", help="test whether the model fits")


def add_output_flags(parser: argparse.ArgumentParser, out_help: str) -> None:
    group = parser.add_argument_group("output")
    group.add_argument("--json", action="store_true", help="print one JSON object, not tables")
    group.add_argument("--out", metavar="DIR", help=out_help)
    group.add_argument(
        "--plots", action="store_true", help="also write every kind of plot to DIR/plots"
    )
    group.add_argument("--title", help="the report's title")
    group.add_argument("--overwrite", action="store_true", help="replace an earlier report there")


def questions_of(arguments: argparse.Namespace) -> "Questions":
    from gemcmc.cli.notation import parse_loss
    from gemcmc.report.questions import USUAL_B_LIVES, Questions
    from gemcmc.report.requirements import as_requirements
    from gemcmc.vocabulary.quantities import Hazard, MeanLife, Quantile, Reliability

    quantities = [
        *(Reliability(time, age=arguments.age) for time in arguments.mission_time or ()),
        *map(Quantile, arguments.b_life or USUAL_B_LIVES),
        *map(MeanLife, (0.0, arguments.age)),
        *map(Hazard, arguments.hazard_at or ()),
    ]
    is_asked = arguments.mission_time or arguments.b_life or arguments.age or arguments.hazard_at
    return Questions(
        quantities=quantities if is_asked else None,
        requirements=as_requirements(arguments.require),
        conditions=[parse_condition("--at", text) for text in arguments.at or ()],
        losses=list(map(parse_loss, arguments.loss or ())),
        horizon=arguments.horizon,
        prob=arguments.prob,
        interval=arguments.interval,
        bound=arguments.bound,
        seed=arguments.seed,
        compare_engines=arguments.compare_engines,
        ks_test=arguments.ks_test,
    )
