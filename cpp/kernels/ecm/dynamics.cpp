#include "kernels/ecm/dynamics.hpp"

#include <cmath>
#include <limits>

#include "runtime/checks.hpp"

namespace endcap {
namespace {

// A power of I + Pi whose squares sum to less than the first has died out; above the second, it
// never will. The doublings reach any root up to 0.99999.
constexpr double kDiedOut = 1e-16, kExploded = 1e100;
constexpr Index kMostDoublings = 22;

}  // namespace

EcmDynamics::EcmDynamics(Index brands, Pack freedom, Pack start_counts)
    : brands_(brands),
      freedom_(freedom),
      start_counts_(start_counts),
      current_(brands),
      proposal_(brands),
      transition_weights_(2 * brands, 2 * brands),
      wide_(brands, 2 * brands),
      first_(brands, brands),
      second_(brands, brands),
      third_(brands, brands) {}

void EcmDynamics::start_from(Packs adjustment, Packs covariance) {
  assign(current_.errors, [&](Index r, Index c) {
    return c < brands_ ? Pack(r == c ? 1.0 : 0.0) : 0.0 - adjustment(r, c - brands_);
  });
  copy(proposal_.errors, current_.errors);
  copy(current_.root, covariance);
  take_root(current_.root);
  complete(current_);
  if (!std::isfinite(sum(current_.log_scale))) throw SingularMatrix();
  weigh(transition_weights_, current_.errors, current_.root);
}

void EcmDynamics::draw(Packs transitions, Packs starts, Variates& variates) {
  const Index n = brands_;
  // With L L' the distances' own cross-product, Pi = (changes' distances L'^-1 + root Z) L^-1.
  copy(first_, transitions.block(n, n, n, n));
  take_root(first_);
  invert_root(second_, first_);
  set_product(first_, transitions.block(0, n, n, n), second_.transpose());
  add_product(first_, current_.root, variates.normals(n, n));
  set_product(third_, first_, second_);
  assign(proposal_.errors.block(0, n, n, n), [&](Index r, Index c) { return 0.0 - third_(r, c); });
  copy(proposal_.root, current_.root);
  accepted[0] += accept(starts, variates);

  copy(proposal_.errors, current_.errors);
  set_product(wide_, current_.errors, transitions);
  set_product(first_, wide_, current_.errors.transpose());
  variates.inverse_wishart_root(proposal_.root, first_, freedom_);
  accepted[1] += accept(starts, variates);
  weigh(transition_weights_, current_.errors, current_.root);
}

Pack EcmDynamics::accept(Packs starts, Variates& variates) {
  complete(proposal_);
  const auto log_density = [&](const Point& point) {
    return -0.5 * inner(point.start_weights, starts) - start_counts_ * point.log_scale;
  };
  const Pack bar = variates.log_uniform(), gain = log_density(proposal_) - log_density(current_);
  const auto update = [&](Packs kept, Packs proposed) {
    assign(kept, [&](Index r, Index c) { return if_less(bar, gain, proposed(r, c), kept(r, c)); });
  };
  update(current_.errors, proposal_.errors);
  update(current_.root, proposal_.root);
  update(current_.start_weights, proposal_.start_weights);
  current_.log_scale = if_less(bar, gain, proposal_.log_scale, current_.log_scale);
  return if_less(bar, gain, 1.0, 0.0);
}

void EcmDynamics::complete(Point& point) {
  const Pack remainder = solve_long_run_variance(third_, point);
  take_root(third_);
  point.log_scale =
      if_less(remainder, kDiedOut, log_diagonal(third_), std::numeric_limits<double>::quiet_NaN());
  set_product(second_, point.errors.block(0, brands_, brands_, brands_), third_);
  set_product(third_, second_, second_.transpose());
  take_root(third_);
  weigh(point.start_weights, point.errors, third_);
}

// Sums the series for V, doubling its length each time. Returns the size of the last power.
Pack EcmDynamics::solve_long_run_variance(Packs variance, const Point& point) {
  const Packs power = first_, next = second_;
  assign(power,
         [&](Index r, Index c) { return point.errors(r, c) - point.errors(r, brands_ + c); });
  set_product(variance, point.root, point.root.transpose());
  Pack size = 1.0;
  for (Index doubling = 0; doubling < kMostDoublings; ++doubling) {
    set_product(next, power, variance);
    add_product(variance, next, power.transpose());
    set_product(next, power, power);
    size = inner(next, next);
    if (sum(if_less(size, kExploded, if_less(size, kDiedOut, 0.0, 1.0), 0.0)) == 0) break;
    // Squaring a power that has died out would reach the slow, subnormal numbers.
    assign(power, [&](Index r, Index c) { return if_less(size, kDiedOut, 0.0, next(r, c)); });
  }
  return size;
}

void EcmDynamics::weigh(Packs weights, Packs errors, Packs root) {
  invert_root(first_, root);
  set_product(wide_, first_, errors);
  set_product(weights, wide_.transpose(), wide_);
}

}  // namespace endcap
