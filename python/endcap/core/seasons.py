"""How many yearly cycles a forecasting model takes when the user names none."""

_CYCLES, _FEWEST_YEARS = 4, 1.5


def usual_cycles(per_year: float, periods: int) -> int:
    """Count the pairs of sines and cosines for a history of so many periods."""
    if periods < _FEWEST_YEARS * per_year:
        return 0
    return min(
        _CYCLES, max(int((per_year - 1) // 2), 0)
    )  # Faster waves are aliases of slower ones.
