// A copula of promotions, written as a mixture of kinds of store within which brands are
// independent. For equal correlations the kinds are the values z of one normal factor:
//
//     P(level m of brand b | z) = Phi((u_bm - z sin t) / cos t) - Phi((l_bm - z sin t) / cos t),
//
// where rho = sin^2 t. Slopes are taken in the angle t, because the slope in rho is unbounded at 1.
#pragma once

#include "kernels/promotion/store_type_probabilities.hpp"
#include "linalg/matrix.hpp"
#include "runtime/checks.hpp"

namespace endcap {

// The cells of one brand: its promotion levels, from the lowest to the highest.
struct CellRange {
  Index begin, end;
};

struct StoreMix {
  Vector weights, weight_slopes;  // (nodes)
  Matrix chances, chance_slopes;  // (cells, nodes); rows of brands that were not given are unset
};

// The rule integrates products of up to `order` brands' chances to about 1e-12.
StoreMix store_mix(const double* marginals, std::span<const CellRange> brands, Copula copula,
                   Index order);

template <std::size_t Rank>
void require_shares(Input<Rank> marginals, Copula copula) {
  require(0 <= copula.rho && copula.rho <= 1, "rho must lie between 0 and 1");
  require(std::ranges::all_of(marginals, [](double share) { return 0 <= share && share <= 1; }),
          "marginals must lie between 0 and 1");
}

}  // namespace endcap
