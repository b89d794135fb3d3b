"""The figures of a `HierarchicalECM`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from endcap.errors import SpecificationError, listing
from endcap.estimators.frames import as_names
from endcap.report.style import COLOURS, GREY, intervals, legend_below, literal, panels

if TYPE_CHECKING:
    from endcap.models.hierarchical_ecm.results import HierarchicalECMResults

_TITLES = {
    ("promo_price", "immediate"): "Discount, immediate",
    ("promo_price", "cumulative"): "Discount, cumulative",
    ("regular_price", "immediate"): "Regular price, immediate",
    ("regular_price", "long_run"): "Regular price, long run",
}
_TRACE_COLUMNS, _TRACE_POINTS = 4, 1000


def histograms(fit: "HierarchicalECMResults") -> Figure:
    """Draw how the brands' own elasticities are spread, a row for each price."""
    own = fit.elasticities().query("product == with_respect_to")
    title = "Own price elasticities: posterior means of all brands"
    figure, grid = panels(own["driver"].nunique(), 2, title, (3.4, 2.2), sharex="row", sharey="row")
    groups = own.groupby(["driver", "horizon"], sort=False)["estimate"]
    for axes, ((driver, horizon), values) in zip(grid.flat, groups, strict=True):
        both = own.loc[own["driver"] == driver, "estimate"]
        limits = both.min() - 0.05, both.max() + 0.05
        axes.hist(values, bins=24, range=limits, color=COLOURS[0], edgecolor="white", linewidth=0.5)
        axes.axvline(values.mean(), color=COLOURS[1], label="Mean")
        axes.set_title(_TITLES[str(driver), str(horizon)], fontsize=9)
    for axes in grid[:, 0]:
        axes.set_ylabel("Brands", fontsize=9)
        axes.locator_params(axis="y", integer=True)
    legend_below(figure)
    return figure


def moderators(fit: "HierarchicalECMResults") -> Figure:
    """Draw the second level's coefficients, a panel for each price and horizon."""
    table = fit.moderator_effects().set_index("moderator")
    terms, groups = table.index.unique(), table.groupby(["driver", "horizon"], sort=False)
    title = "Mean elasticity (const), and its change per standard deviation, with 95% intervals"
    figure, grid = panels(1, len(groups), title, (2.8, 0.4 + 0.24 * len(terms)), sharey=True)
    for axes, ((driver, horizon), rows) in zip(grid.flat, groups, strict=True):
        axes.axvline(0, color=GREY, linewidth=0.6)
        intervals(axes, rows.reindex(terms), COLOURS[0])
        axes.set_title(_TITLES[str(driver), str(horizon)], fontsize=9)
    return figure


def traces(fit: "HierarchicalECMResults", parameters: str | Sequence[str] | None) -> Figure:
    """Draw each chain's draws of some parameters."""
    draws, params = fit.draws(), fit.params
    usual = [name for name in params.index if name.endswith("[const]") or name.startswith("sd.")]
    names = as_names(parameters or usual)
    if unknown := [name for name in names if name not in draws]:
        raise SpecificationError(
            f"There is no parameter {listing(map(repr, unknown))}. The fit has {listing(draws)}."
        )
    columns = min(len(names), _TRACE_COLUMNS)
    figure, grid = panels(-(-len(names) // columns), columns, "The chains' draws", sharex=True)
    for axes, name in zip(grid.flat, names, strict=False):
        paths = draws[name].unstack("chain")
        paths = paths.iloc[:: 1 + len(paths) // _TRACE_POINTS]
        for number, chain in enumerate(paths):
            colour = COLOURS[number % len(COLOURS)]
            axes.plot(paths[chain], color=colour, linewidth=0.4, alpha=0.7, label=f"Chain {chain}")
        axes.set_title(f"{literal(name)}\nR-hat {params['r_hat'][name]:.3f}", fontsize=9)
    for axes in grid.flat[len(names) :]:
        axes.set_visible(False)
    legend_below(figure)
    return figure
