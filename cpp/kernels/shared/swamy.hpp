// Swamy's random-coefficient estimator, from each unit's own estimate.
#pragma once

#include <string>

#include "runtime/array.hpp"

namespace endcap {

// How the dispersion G follows from S, the sample covariance of the units' estimates, and
// D = S - mean(V_i).
enum class Dispersion {
  kClip,          // D with its negative eigenvalues, relative to mean(V_i), set to zero
  kSwamy,         // D if positive definite, else S
  kSample,        // S
  kDiagonal,      // diag(D), floored at zero
  kBeckKatz,      // D if positive definite, else zero
  kUnscaledClip,  // D with its own negative eigenvalues set to zero; only for older saved fits
};

Dispersion dispersion_named(const std::string& name);

struct SwamyFit {
  Array<1> mean;        // (Q)     h = (sum W_i)^-1 sum W_i h_i, with W_i = (V_i + G)^-1
  Array<2> dispersion;  // (Q, Q)  G
  Array<2> predictors;  // (N, Q)  h + G W_i (h_i - h), which needs no inverse of G
};

// estimates (N, Q) are the h_i, and covariances (N, Q, Q) the V_i.
SwamyFit swamy(Input<2> estimates, Input<3> covariances, Dispersion rule);

// For many small systems whose units need not estimate every coefficient.
struct PartialPooling {
  Input<2, bool> estimated;  // (N, Q); the other entries of h_i and V_i must only be finite
  Dispersion rule;
  double trim;  // a variance over this many times their lower quartile gives no say in G
};

// W_i is zero outside the coefficients that unit i estimates. S and mean(V_i) run over the units
// that have each coefficient. One that fewer than two have has no dispersion, and one that none
// has is zero.
SwamyFit partial_swamy(Input<2> estimates, Input<3> covariances, const PartialPooling& pooling);

}  // namespace endcap
