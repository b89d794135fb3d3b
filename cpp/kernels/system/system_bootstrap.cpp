#include "kernels/system/system_bootstrap.hpp"

#include <limits>

#include "linalg/matrix.hpp"
#include "runtime/checks.hpp"
#include "runtime/random.hpp"

namespace endcap {
namespace {

// Chooses the row whose residuals each row of a replicate gets.
class RowSampler {
 public:
  RowSampler(Input<1, std::int64_t> offsets, Input<1, std::int64_t> periods)
      : offsets_(offsets), periods_(periods) {
    if (periods.size() == 0) return;
    const Index units = offsets.size() - 1, rows = offsets[units];
    require_shape("periods", periods, {rows});
    const auto [lowest, highest] = std::ranges::minmax(periods);
    require(lowest >= 0 && highest < rows, "periods must be codes below the number of rows");
    count_ = highest + 1;
    row_of_.assign(units * count_, -1);
    for (Index i = 0; i < units; ++i) {
      for (Index row = offsets[i]; row < offsets[i + 1]; ++row) {
        row_of_[i * count_ + periods[row]] = row;
      }
    }
  }

  Index source(const RandomStream& stream, Index unit, Index row) const {
    if (count_ > 0) {
      const Index shared = row_of_[unit * count_ + stream.below(count_, periods_[row])];
      if (shared >= 0) return shared;
    }
    return offsets_[unit] + stream.below(offsets_[unit + 1] - offsets_[unit], count_ + row);
  }

 private:
  Input<1, std::int64_t> offsets_, periods_;
  Index count_ = 0;
  std::vector<Index> row_of_;  // (N, periods); -1 where the unit lacks the period
};

}  // namespace

SystemDraws bootstrap_system(const ProjectedSystem& system, const SystemProcess& process,
                             const PartialPooling& pooling, Input<3> truths, std::uint64_t seed,
                             const Execution& execution) {
  const TwoStage solver(system);
  const Index draws = truths.shape[0], units = solver.units(), size = solver.coefficients();
  const Index series = solver.series();
  require_shape("fitted", process.fitted, {solver.rows(), series});
  require_shape("residuals", process.residuals, {solver.rows(), series});
  require_shape("truths", truths, {draws, units, size});
  const RowSampler sampler(system.offsets, process.periods);
  SystemDraws result{Array<2>({draws, size}), Array<3>({draws, units, size})};

  parallel_for(draws, execution, [&]() -> Worker {
    return [&, work = solver.workspace(), own = std::make_shared<TwoStageFit>(solver.blank_fit()),
            values = std::vector<double>(solver.rows() * series)](Index draw) mutable {
      const RandomStream stream(seed, draw);
      try {
        for (Index i = 0; i < units; ++i) {
          checkpoint();
          const Index first = system.offsets[i], end = system.offsets[i + 1];
          double* next = values.data();
          for (Index row = first; row < end; ++row) {
            const double* fitted = process.fitted[row].data;
            const double* residuals = process.residuals[sampler.source(stream, i, row)].data;
            for (Index j = 0; j < series; ++j) *next++ = fitted[j] + residuals[j];
          }
          solver.estimate(i, {values.data(), {end - first, series}}, *work, *own);
        }
        vector(own->estimates) += vector(truths[draw]);
        const SwamyFit fit = partial_swamy(own->estimates, own->covariances, pooling);
        std::ranges::copy(fit.mean, result.means[draw].data);
        std::ranges::copy(fit.predictors, result.predictors[draw].data);
      } catch (const SingularMatrix&) {
        std::ranges::fill(result.means[draw], std::numeric_limits<double>::quiet_NaN());
        std::ranges::fill(result.predictors[draw], std::numeric_limits<double>::quiet_NaN());
      }
    };
  });
  return result;
}

}  // namespace endcap
