"""Whether some data can support a model, and why.

The thresholds are rules of thumb for a useful fit. Each model makes its own, exact checks.
"""

from dataclasses import dataclass

from endcap.data.profile import Profile
from endcap.errors import DataError

FEWEST_ROWS = 20


@dataclass(frozen=True)
class Verdict:
    """Whether the data support a model, with the reason as a phrase."""

    supported: bool
    reason: str


@dataclass(frozen=True)
class Suitability:
    """A verdict on each model, by its name on the command line, the most preferred first."""

    verdicts: dict[str, Verdict]

    @property
    def chosen(self) -> str | None:
        """The best model, if any suits."""
        return next((name for name, found in self.verdicts.items() if found.supported), None)

    def choose(self) -> tuple[str, str]:
        """Return the best model and a sentence that says why, or raise a `DataError`."""
        if self.chosen is None:
            reasons: dict[str, list[str]] = {}
            for name, found in self.verdicts.items():
                reasons.setdefault(found.reason, []).append(name)
            causes = (f"For {', '.join(names)}: {reason}." for reason, names in reasons.items())
            raise DataError(" ".join(["No model suits these data.", *causes]))
        return self.chosen, f"Chose the model {self.chosen}: {self.verdicts[self.chosen].reason}."


def verdict(objections: list[str | None], support: str) -> Verdict:
    """Give the first objection, or else what speaks for the model."""
    objection = next(filter(None, objections), None)
    return Verdict(objection is None, objection or support)


def split_sales(profile: Profile) -> str | None:
    """Object to sales that are split by promotion."""
    split = "the sales are split by promotion, and it needs one row a product and period"
    return split if profile.split else None


def several_categories(profile: Profile) -> str | None:
    """Object to products that do not compete."""
    if (count := len(profile.categories)) > 1:
        return f"it is for rival products, so select one of the {count} categories"
    return None


def too_short(found: int, needed: int, what: str) -> str | None:
    """Object to too few of something."""
    return f"it needs {needed} {what}, and the most is {found}" if found < needed else None
