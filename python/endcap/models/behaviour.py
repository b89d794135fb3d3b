"""What planning needs to know about a model, apart from its predictions."""

from dataclasses import dataclass

from endcap.data import Calendar


@dataclass(frozen=True)
class Behaviour:
    """How a fitted model answers a plan."""

    calendar: Calendar
    # The columns of a plan that move its predictions. "available", 0 or 1, takes a product off the
    # shelf, and is among them only if the model knows where its buyers then go.
    drivers: tuple[str, ...]
    carryover: int = 0  # the later periods in which one period's plan is still felt
    shares: bool = False  # whether sales are shares of a market, as in the logit models
