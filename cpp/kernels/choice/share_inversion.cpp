#include "kernels/choice/share_inversion.hpp"

#include <Eigen/LU>

#include "kernels/choice/market_integrals.hpp"
#include "runtime/checks.hpp"

namespace endcap {
namespace {

constexpr double kLongestUtilityStep = 50;

// Solves with J + damping I.
class DampedJacobian {
 public:
  void factorise(const Market& market, double damping) {
    const Index size = market.cells;
    entries_.resize(size, size);
    for (Index i = 0; i < size; ++i) {
      const double reciprocal = 1 / market.units[i];
      for (Index j = 0; j < size; ++j) entries_(i, j) = market.slopes(i, j) * reciprocal;
      entries_(i, i) += damping;
    }
    factors_.compute(entries_);
  }

  void solve(Vector& x) const { x = factors_.solve(x); }

 private:
  Eigen::MatrixXd entries_;
  Eigen::PartialPivLU<Eigen::MatrixXd> factors_;
};

// The largest magnitude, or NaN if there is one.
double widest_of(const Vector& values) {
  double widest = 0;
  for (double value : values) {
    if (std::isnan(value)) return value;
    widest = std::max(widest, std::abs(value));
  }
  return widest;
}

// Moves `utilities` to the solution, and returns the largest gap left.
double match_units(Market& market, const double* targets, InversionLimits limits,
                   Vector& utilities) {
  const auto measure = [&](const Vector& point, Vector& found) {
    market.move_to(point);
    market.integrate();
    for (Index c = 0; c < market.cells; ++c) found[c] = std::log(market.units[c] / targets[c]);
    return widest_of(found);
  };
  Vector gaps(market.cells), next_gaps(market.cells), step, next, bend;
  DampedJacobian jacobian;
  double gap = measure(utilities, gaps), damping = 0, used = 0;
  bool reuse = false;
  for (Index count = 0; count < limits.steps && gap > limits.tolerance; ++count) {
    checkpoint();
    if (!reuse) used = std::max(damping, gap / kLongestUtilityStep);
    const bool plain = used >= 1;
    step = -gaps;
    if (!plain && !reuse) {
      market.move_to(utilities);
      market.differentiate(false);
      jacobian.factorise(market, used);
    }
    if (!plain) jacobian.solve(step);
    next = utilities + step;
    const double next_gap = measure(next, next_gaps);

    // The correction that the step would need, beside its length. Unlike the gaps, this is not
    // swamped by tiny shares, which answer sharply and are put right at once.
    double curvature = 0;
    if (!plain && !(next_gap <= limits.tolerance)) {
      bend = next_gaps + used * step;
      jacobian.solve(bend);
      curvature = widest_of(bend) / widest_of(step);
    }
    if (curvature <= 0.5) {
      reuse = !plain && next_gap <= 0.1 * gap;
      damping = std::min(damping, 1.0) / 4;
      utilities.swap(next), gaps.swap(next_gaps), gap = next_gap;
    } else {
      if (!reuse) damping = 4 * used;
      reuse = false;
    }
  }
  return gap;
}

// d utilities = -(d units / d utilities)^-1 d units, for each cause in turn.
void write_utility_slopes(Market& market, View<double, 2> slopes) {
  market.differentiate(true);
  DampedJacobian jacobian;
  jacobian.factorise(market, 0);
  Vector column(market.cells);
  for (Index p = 0; p < slopes.shape[1]; ++p) {
    const bool is_step = p + 1 == slopes.shape[1];
    for (Index c = 0; c < market.cells; ++c) {
      const double pull = is_step ? market.step_slopes[c] : market.slopes(c, market.cells + p);
      column[c] = -pull / market.units[c];
    }
    jacobian.solve(column);
    for (Index c = 0; c < market.cells; ++c) slopes[market.first + c][p] = column[c];
  }
}

}  // namespace

Inversion invert_demand(const MarketDemand& demand, Input<1> targets, const TasteMoves& moves,
                        bool with_slopes, InversionLimits limits, const Execution& execution) {
  const DemandDraws draws(demand, moves);
  require_shape("targets", targets, demand.steps.shape);
  Inversion result{Array<1>(targets.shape), Array<1>({draws.markets}),
                   Array<2>({targets.size(), with_slopes ? moves.rows.size() + 1 : 0})};
  for_each_market(draws, execution, [&](Market& market, Index m) {
    Vector utilities = vector(demand.mean_utilities).segment(market.first, market.cells);
    result.gaps[m] = match_units(market, &targets[market.first], limits, utilities);
    std::ranges::copy(utilities, &result.mean_utilities[market.first]);
    if (with_slopes) {
      market.move_to(utilities);
      write_utility_slopes(market, result.slopes);
    }
  });
  return result;
}

}  // namespace endcap
