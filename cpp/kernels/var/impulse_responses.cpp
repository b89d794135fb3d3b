// Each lane of a vector register follows one draw.
#include "kernels/var/impulse_responses.hpp"

#include "runtime/checks.hpp"
#include "simd/lanes.hpp"

namespace endcap {
namespace {

// Spreads the draws from `first` on over the lanes; spare lanes repeat the last draw.
std::vector<Lanes> side_by_side(Input<3> draws, Index first) {
  std::vector<Lanes> lanes(draws[0].size());
  const double* rows[kLanes];
  for (Index lane = 0; lane < kLanes; ++lane) {
    rows[lane] = draws[std::min(first + lane, draws.shape[0] - 1)].data;
  }
  interleave(rows, 0, std::ssize(lanes), lanes.data());
  return lanes;
}

// Sets the series from `first` on, `Count` at a time so that their sums do not wait on each other.
// Time runs backward in memory, so the lags of a step follow it.
template <Index Count = 9>
void respond(Lanes* now, const std::vector<Lanes>& coefficients, Index k, Index first = 0) {
  for (const Index size = std::ssize(coefficients) / k; first + Count <= k; first += Count) {
    Lanes sums[Count];
    for (Index j = 0; j < Count; ++j) sums[j].setZero();
    for (Index c = size; c-- > 0;) {
      for (Index j = 0; j < Count; ++j) sums[j] += coefficients[c * k + first + j] * now[k + c];
    }
    for (Index j = 0; j < Count; ++j) now[first + j] = sums[j];
  }
  if constexpr (Count > 1) respond<(Count + 1) / 2>(now, coefficients, k, first);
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
      const Index first = task * kLanes;
      const FirstLanes used(std::min(kLanes, draws - first));
      const auto coefficients = side_by_side(lag_coefficients, first);
      const auto impact = side_by_side(impacts, first);
      std::vector<Lanes> path((horizon + 1) * k + size, Lanes::Zero());
      for (Index shock = 0; shock < shocks; ++shock) {
        checkpoint();
        std::copy_n(impact.begin() + shock * k, k, path.begin() + horizon * k);
        for (Index t = horizon; t-- > 0;) respond(path.data() + t * k, coefficients, k);
        for (Index j = 0; j < k; ++j) {
          double* response = result[shock][j].data + first;
          for (Index t = 0; t <= horizon; ++t) {
            used.store(response + t * draws, path[(horizon - t) * k + j]);
          }
        }
      }
    };
  });
  return result;
}

}  // namespace endcap
