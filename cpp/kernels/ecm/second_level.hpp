// The second level's coefficients, Lambda: E = 2K own effects on L terms.
#pragma once

#include "kernels/ecm/ecm_sampler.hpp"
#include "linalg/pack_algebra.hpp"

namespace endcap {

class EcmCoefficients {
 public:
  // `start` is (E, L), and `brands` counts them over all systems.
  EcmCoefficients(const EcmPosterior& posterior, Index brands, Input<2> start);

  Packs values() const { return values_; }  // the same in every lane
  void store(double* values) const;

  // Takes from one lane the Gaussian of a system's prior means, by effect and then by brand.
  // Every system must be added, in its turn, before each draw.
  void add(Packs of_means, Index lane);
  // Throws SingularMatrix if the conditional is improper.
  void draw(Packs normals);

 private:
  Index effects_, terms_, added_ = 0;
  const double* prior_precisions_;
  Matrix moderators_;  // (brands, L)
  Matrix entries_;     // one system's precision, (I pairs, I), for the pairs of effects e <= f
  Matrix projected_;   // (brands, pairs L), those times the moderators
  Matrix linear_;      // (brands, E)
  Matrix sums_;        // (L, pairs L)
  Matrix gaussian_;    // (E L, E L + 1): the precision's upper triangle, beside the linear term
  PackMatrix values_;
};

}  // namespace endcap
