// The adjustment matrices and error covariances of kLanes systems, given their linear effects.
#pragma once

#include "kernels/ecm/sweep_variates.hpp"

namespace endcap {

// With u = (change in sales less its immediate effects, distance from equilibrium), an error is
// [I, -Pi] u. Its covariance is Sigma in a transition. At a start it is Pi V Pi', where the
// long-run variance V solves V = (I + Pi) V (I + Pi)' + Sigma.
class EcmDynamics {
 public:
  EcmDynamics(Index brands, Pack freedom, Pack start_counts);

  // Throws SingularMatrix unless the systems are stationary.
  void start_from(Packs adjustment, Packs covariance);

  // Proposes Pi, then Sigma, from what the transitions alone say, and accepts each on the density
  // of the starts. The arguments are the cross-products of u.
  void draw(Packs transitions, Packs starts, Variates& variates);

  Packs minus_adjustment() const { return current_.errors.block(0, brands_, brands_, brands_); }
  Packs root() const { return current_.root; }  // of Sigma

  // The log likelihood is -u' W u / 2, with these as W.
  Packs transition_weights() const { return transition_weights_; }
  Packs start_weights() const { return current_.start_weights; }

  Pack accepted[2] = {0.0, 0.0};  // proposals of Pi, and of Sigma

 private:
  struct Point {
    explicit Point(Index n) : errors(n, 2 * n), root(n, n), start_weights(2 * n, 2 * n) {}
    PackMatrix errors, root, start_weights;
    Pack log_scale = 0.0;  // half the log determinant of V; NaN if there is no V
  };

  void complete(Point& point);
  Pack solve_long_run_variance(Packs variance, const Point& point);
  void weigh(Packs weights, Packs errors, Packs root);
  Pack accept(Packs starts, Variates& variates);

  Index brands_;
  Pack freedom_, start_counts_;
  Point current_, proposal_;
  PackMatrix transition_weights_, wide_, first_, second_, third_;
};

}  // namespace endcap
