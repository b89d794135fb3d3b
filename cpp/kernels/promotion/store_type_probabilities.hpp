// The share of stores with each combination of the brands' promotions.
#pragma once

#include "runtime/array.hpp"

namespace endcap {

// How the brands' promotions go together across stores. Both families run from independence, at
// rho = 0, to the closest agreement that the marginals allow, at rho = 1.
struct Copula {
  double rho;
  bool is_mixture;  // of those two extremes; otherwise Gaussian, with equal correlations
};

// marginals is (brands, levels), with rows that sum to one. Returns levels^brands probabilities,
// the last brand's level varying fastest.
Array<1> store_type_probabilities(Input<2> marginals, Copula copula);

}  // namespace endcap
