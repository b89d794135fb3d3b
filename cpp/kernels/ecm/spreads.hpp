// The covariances of the own effects around the second level: Sigma_eta and Sigma_nu as two
// blocks, or one block for the effects at both horizons.
#pragma once

#include <functional>

#include "kernels/ecm/ecm_sampler.hpp"
#include "kernels/ecm/sweep_variates.hpp"

namespace endcap {

// Every lane holds the same values.
class EcmSpreads {
 public:
  // `start` is (blocks, size, size), and `brands` counts them over all systems.
  EcmSpreads(const EcmSpreadPrior& prior, Index brands, Input<3> start);

  Index normals_needed() const { return effects_ * (size_ + 2); }
  Index uniforms_needed() const { return effects_ * (size_ + 9) / 2; }

  Packs precision() const { return precision_; }  // (2K, 2K), of all the blocks
  void store(View<double, 3> spreads) const;

  // One Metropolis step for each entry of the Cholesky roots, on the likelihood with the effects
  // integrated out. The steps' sizes move at the rate `tuning`. A diagonal entry also tries a
  // jump to anywhere in a wide range, because the posterior can have a second mode near zero.
  void walk(const std::function<double(Packs precision)>& log_marginal, double tuning,
            Variates& variates);

  // The conjugate draw, given the cross-products of the own effects' deviations.
  void draw(Packs scatter, Variates& variates);

 private:
  Packs block(Packs all, Index number) const {
    return all.block(number * size_, number * size_, size_, size_);
  }
  void refresh();
  double log_prior_and_scale() const;

  EcmSpreadPrior prior_;
  Index blocks_, size_, effects_;
  double brands_, freedom_;  // the latter of the inverse Wishart that the prior is, or mixes
  PackMatrix root_, precision_, scratch_;
  std::vector<double> log_steps_;
};

}  // namespace endcap
