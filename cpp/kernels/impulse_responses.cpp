// Each lane of a vector register follows one draw.
#include "kernels/impulse_responses.hpp"

#include "support/checks.hpp"
#include "support/eigen.hpp"

namespace endcap {
namespace {

// Spreads the draws from `first` on over the lanes; spare lanes repeat the last draw.
std::vector<Lanes> side_by_side(Input<3> draws, Index first) {
  std::vector<Lanes> lanes(draws[0].size());
  for (Index lane = 0; lane < kLanes; ++lane) {
    const double* draw = draws[std::min(first + lane, draws.shape[0] - 1)].data;
    for (Index i = 0; i < std::ssize(lanes); ++i) lanes[i][lane] = draw[i];
  }
  return lanes;
}

// Time runs backward along `path`, so that the lags of each step follow it in memory.
void follow(std::vector<Lanes>& path, const std::vector<Lanes>& coefficients, Index k,
            Index horizon) {
  const Index size = std::ssize(coefficients) / k;
  for (Index end = horizon * k; end > 0; end -= k) {
    for (Index j = 0; j < k; ++j) {
      Lanes sum = Lanes::Zero();
      for (Index c = size; c-- > 0;) sum += coefficients[c * k + j] * path[end + c];
      path[end - k + j] = sum;
    }
  }
}

}  // namespace

Array<4> impulse_responses(Input<3> lag_coefficients, Input<3> impacts, Index horizon,
                           const Execution& execution) {
  const Index draws = impacts.shape[0], shocks = impacts.shape[1], k = impacts.shape[2];
  const Index size = lag_coefficients.shape[1];
  require(k > 0 && size % k == 0, "lag_coefficients must have a row for each series and lag");
  require(horizon >= 0 && horizon < 1'000'000, "horizon must be between 0 and a million");
  require_shape("lag_coefficients", lag_coefficients, {draws, size, k});

  Array<4> result({shocks, k, horizon + 1, draws});
  parallel_for((draws + kLanes - 1) / kLanes, execution, [&]() -> Worker {
    return [&](Index task) {
      const Index first = task * kLanes, used = std::min(kLanes, draws - first);
      const auto coefficients = side_by_side(lag_coefficients, first);
      const auto impact = side_by_side(impacts, first);
      std::vector<Lanes> path((horizon + 1) * k + size, Lanes::Zero());
      for (Index shock = 0; shock < shocks; ++shock) {
        checkpoint();
        std::copy_n(impact.begin() + shock * k, k, path.begin() + horizon * k);
        follow(path, coefficients, k, horizon);
        for (Index j = 0; j < k; ++j) {
          double* response = result[shock][j].data + first;
          for (Index t = 0; t <= horizon; ++t) {
            std::copy_n(path[(horizon - t) * k + j].data(), used, response + t * draws);
          }
        }
      }
    };
  });
  return result;
}

}  // namespace endcap
