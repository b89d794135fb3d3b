// Generalised least squares for k equations that share m regressors, over N units.
#pragma once

#include "runtime/array.hpp"

namespace endcap {

// Unit i has Y_i = Z_i B + E_i, and the rows of E_i have precision P_i. With b the rows of B end
// to end, the normal equations are
//
//     sum_i (Z_i'Z_i (x) P_i) b = sum_i vec(Z_i'Y_i P_i).
//
// products    (N, m + k, m + k)  the cross-products of [Z_i Y_i]
// precisions  (N, k, k)
// free        (m, k)             false where a coefficient is held at zero
//
// Returns B (m, k). Small systems are solved directly; large ones by conjugate gradients, which
// never form the matrix.
Array<2> kronecker_gls(Input<3> products, Input<3> precisions, Input<2, bool> free);

// The covariance (mk, mk) of b: the inverse of that matrix, with zeros where b is held at zero.
Array<2> kronecker_covariance(Input<3> products, Input<3> precisions, Input<2, bool> free);

// The positions in b of the free coefficients.
inline std::vector<Index> free_positions(Input<2, bool> free) {
  std::vector<Index> positions;
  for (Index i = 0; i < free.size(); ++i) {
    if (free.data[i]) positions.push_back(i);
  }
  return positions;
}

inline bool all_free(Input<2, bool> free) { return std::ranges::all_of(free, std::identity{}); }

}  // namespace endcap
