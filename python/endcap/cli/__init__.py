"""The ``endcap`` command. Each subcommand has a module."""

import typer

from endcap.cli.analyze import analyze
from endcap.cli.backtest import backtest, forecast
from endcap.cli.batch import batch
from endcap.cli.check import check
from endcap.cli.demo import demo
from endcap.cli.experiments import design_test, measure_test
from endcap.cli.fit import fit
from endcap.cli.groups import with_option_groups
from endcap.cli.planning import optimize, predict, simulate
from endcap.cli.promotion_plans import plan_promotions
from endcap.cli.review import explain, review

app = typer.Typer(
    help="Price and promotion elasticities from retail scanner data.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (
    analyze,
    check,
    fit,
    predict,
    simulate,
    optimize,
    plan_promotions,
    review,
    explain,
    design_test,
    measure_test,
    backtest,
    forecast,
    batch,
    demo,
):
    app.command()(with_option_groups(command))
