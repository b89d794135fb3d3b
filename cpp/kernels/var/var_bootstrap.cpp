#include "kernels/var/var_bootstrap.hpp"

#include <limits>

#include "kernels/var/chow_sums.hpp"

namespace endcap {
namespace {

void validate(const VarProcess& process, Input<2, bool> free, Index draws) {
  require(draws >= 0 && draws <= std::numeric_limits<std::int32_t>::max(),
          "draws must be between 0 and 2^31 - 1");
  require_shape("free", free, {process.coefficients.shape[1] - 1, process.coefficients.shape[2]});
}

}  // namespace

FitDraws bootstrap_fits(const VarProcess& process, const PooledEstimator& estimator, Index draws,
                        std::uint64_t seed, const Execution& execution) {
  validate(process, estimator.free, draws);
  const auto [m, k] = estimator.free.shape;
  FitDraws result{Array<3>({draws, 1 + m, k}), Array<3>({draws, k, k})};
  for_each_replicate(process, draws, seed, execution, [&](Index draw, const Moments& moments) {
    try {
      const PooledFit fit = pooled_fit(moments, estimator);
      std::ranges::copy(fit.coefficients, result.coefficients[draw].data);
      std::ranges::copy(fit.sigma, result.sigma[draw].data);
    } catch (const SingularMatrix&) {
      std::ranges::fill(result.coefficients[draw], std::numeric_limits<double>::quiet_NaN());
      std::ranges::fill(result.sigma[draw], std::numeric_limits<double>::quiet_NaN());
    }
  });
  return result;
}

ChowDraws bootstrap_chow_sums(const VarProcess& process, Input<2, bool> free, Index draws,
                              std::uint64_t seed, const Execution& execution) {
  validate(process, free, draws);
  ChowDraws result{Array<3>({draws, 3, free.shape[1]}), Array<3>({draws, 3, free.shape[1]})};
  for_each_replicate(process, draws, seed, execution, [&](Index draw, const Moments& moments) {
    const ChowSums sums = chow_sums(moments, free);
    std::ranges::copy(sums.squares, result.squares[draw].data);
    std::ranges::copy(sums.parameters, result.parameters[draw].data);
  });
  return result;
}

}  // namespace endcap
