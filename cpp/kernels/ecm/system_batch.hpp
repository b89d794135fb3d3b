// The first level of one chain, for up to kLanes systems of one group.
#pragma once

#include "kernels/ecm/dynamics.hpp"
#include "kernels/ecm/ecm_sampler.hpp"
#include "kernels/ecm/second_level.hpp"

namespace endcap {

// `precision`, (2K, 2K), inverts the spreads of a brand's own effects around their prior means. It
// has the same value in every lane.
class EcmBatch {
 public:
  // Takes the group's systems from `first` on, whose random streams begin at `task`.
  EcmBatch(const EcmGroup& group, Index first, std::uint64_t seed, std::uint64_t task);

  Index systems() const { return count_; }
  Index state_size() const { return count_ * group_.state_size(); }
  void load(const double* state);
  void store(double* state);
  void restart_acceptance();
  void store_acceptance(double* shares, Index sweeps) const;

  // Draws the sweep's random numbers, and forms the Gaussian likelihood of all the linear effects.
  void begin(Index sweep);
  // Sets the own effects' prior means.
  void centre_on(Packs coefficients);

  // The blocked sampler's steps, in their order.
  void integrate_other_effects();
  double log_marginal(Packs precision);  // leaves out the determinant of `precision`
  void add_marginal(EcmCoefficients& coefficients, Packs precision);
  void draw_effects_together();

  // The paper's.
  void draw_effects_in_turn(Packs precision);
  void add_conditional(EcmCoefficients& coefficients, Packs precision);

  // What both end with.
  void draw_dynamics();
  void add_scatter(Packs scatter);

 private:
  struct Moment {
    Pack transitions, starts;
  };

  const std::int32_t* cells(Index column) const { return &cells_[column * width_]; }
  Packs own_likelihood() const { return likelihood_.block(others_, others_, own_ + 1, own_); }
  void add_prior(Packs square, Packs precision, double sign) const;

  const EcmGroup& group_;
  Index count_, brands_, width_, size_, others_, own_;
  Pack counted_;                     // 1 in the lanes that hold a system
  std::vector<Moment> moments_;      // the lower triangle of the data's cross-products
  std::vector<std::int32_t> cells_;  // (width, width), positions among them
  std::vector<std::vector<Index>> effects_by_row_;
  PackMatrix moderators_;  // (I, L)
  PackMatrix effects_;     // (1, P)
  PackMatrix likelihood_;  // their Gaussian
  PackMatrix joint_;       // the Gaussian of the own effects and their prior means
  PackMatrix means_, pull_, spare_, transitions_, starts_;
  EcmDynamics dynamics_;
  Variates variates_;
};

}  // namespace endcap
