import pandas as pd
import pytest

import endcap as ec
from endcap.core.registry import assess


def judged(sales, trips):
    return assess(ec.read_sales(sales), ec.read_trips(trips)).verdicts["household-store"]


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda s, t: (s, t.drop(columns="market")), "need a market column"),
        (lambda s, t: (s[s["period"] < 3], t), "needs 3 periods"),
        (lambda s, t: (s, t.assign(market="x" + t["market"])), "No trip is in a market"),
    ],
)
def test_it_is_not_recommended_where_it_would_not_fit(data, change, reason):
    found = judged(*change(data.sales.frame, data.trips.frame))
    assert not found.supported
    assert reason in found.reason


@pytest.mark.parametrize("days", [0, 2])
def test_trips_on_their_own_dates_are_told_their_flag(data, days):
    def dated(frame, later):
        offsets = pd.to_timedelta(7 * frame["period"] + later, "D")
        return frame.assign(period=pd.Timestamp("2024-01-06") + offsets)

    found = judged(dated(data.sales.frame, 0), dated(data.trips.frame, days))
    assert found.supported
    assert ("--sales-dates" in found.reason) == bool(days)
