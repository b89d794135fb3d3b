"""What the covariance says of a ρ that lies at a corner."""

from endcap.inference.robust_covariance import EstimatingEquations

_INSIDE = 0.02


class Equations(EstimatingEquations):
    """Those that either estimator solves."""

    def overstatement(self, parameter: int, lags: int | None, in_stages: bool) -> float:
        """Return the factor by which a likelihood ratio overstates the evidence on a parameter.

        In stages, that ratio takes the other parameters as known.
        """
        found = self.covariances(lags)
        claimed = found.independent[parameter, parameter]
        if in_stages and claimed > 0:
            claimed = 1 / self.slopes[:, [parameter]].power(2).sum()
        return max(float(found.robust[parameter, parameter] / claimed), 1) if claimed > 0 else 1


def inside(corner: float) -> float:
    """Return a ρ just inside a corner, since at the corner its equation is flat."""
    return abs(corner - _INSIDE)
