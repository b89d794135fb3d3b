// The covariances of the own effects around the second level: Sigma_eta and Sigma_nu.
#pragma once

#include <functional>

#include "kernels/ecm_sampler.hpp"
#include "support/variates.hpp"

namespace endcap {

// Every lane holds the same values.
class EcmSpreads {
 public:
  // `start` is (2, K, K), and `brands` counts them over all systems.
  EcmSpreads(const EcmSpreadPrior& prior, Index brands, Input<3> start);

  static Index normals_needed(Index drivers) { return 2 * drivers * (drivers + 2); }
  static Index uniforms_needed(Index drivers) { return drivers * (drivers + 9); }

  Packs precision() const { return precision_; }  // (2K, 2K), of both
  void store(View<double, 3> spreads) const;

  // One Metropolis step for each entry of the Cholesky roots, on the likelihood with the effects
  // integrated out. The steps' sizes move at the rate `tuning`. A diagonal entry also tries a
  // jump to anywhere in a wide range, because the posterior can have a second mode near zero.
  void walk(const std::function<double(Packs precision)>& log_marginal, double tuning,
            Variates& variates);

  // The conjugate draw, given the cross-products of the own effects' deviations.
  void draw(Packs scatter, Variates& variates);

 private:
  Packs block(Packs both, Index horizon) const {
    return both.block(horizon * drivers_, horizon * drivers_, drivers_, drivers_);
  }
  void refresh();
  double log_prior_and_scale() const;

  EcmSpreadPrior prior_;
  Index drivers_;
  double brands_, freedom_;  // the latter of the inverse Wishart that the prior is, or mixes
  PackMatrix root_, precision_, scratch_;
  std::vector<double> log_steps_;
};

}  // namespace endcap
