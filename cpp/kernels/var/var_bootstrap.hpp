// Statistics of a panel VAR, computed again on each bootstrap replicate.
#pragma once

#include "kernels/var/pooled_fit.hpp"
#include "kernels/var/var_replicates.hpp"

namespace endcap {

// A replicate that cannot be estimated is all NaN.
struct FitDraws {
  Array<3> coefficients;  // (draws, 1 + m, k)
  Array<3> sigma;         // (draws, k, k)
};

FitDraws bootstrap_fits(const VarProcess& process, const PooledEstimator& estimator, Index draws,
                        std::uint64_t seed, const Execution& execution);

// The fields of ChowSums, with a leading axis of draws.
struct ChowDraws {
  Array<3> squares;
  Array<3> parameters;
};

ChowDraws bootstrap_chow_sums(const VarProcess& process, Input<2, bool> free, Index draws,
                              std::uint64_t seed, const Execution& execution);

}  // namespace endcap
