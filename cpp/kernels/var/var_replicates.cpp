// The recursion is sequential in time and its matrices are small, so vector registers hold
// replicates side by side: each lane is one replicate, and every step runs at full width.
#include "kernels/var/var_replicates.hpp"

#include <memory>

#include "linalg/product.hpp"
#include "runtime/random.hpp"
#include "simd/lanes.hpp"

namespace endcap {
namespace {

// A tile of cross-products stays in registers, and a chunk of rows in the first-level cache.
constexpr Index kTileRows = 4, kTileColumns = kLanes == 8 ? 4 : 2, kRowChunk = 36;

void validate(const VarProcess& process) {
  const auto [rows, k] = process.residuals.shape;
  const auto [records, width] = process.records.shape;
  require(k > 0 && width >= k, "records must hold every series");
  require(process.lags >= 0 && process.lags < records, "lags must be fewer than the records");
  require_shape("rows", process.rows, {rows});
  require_offsets(process.offsets, rows);
  require_shape("coefficients", process.coefficients,
                {process.offsets.size() - 1, 1 + process.lags * k + width - k, k});
  require(process.rows[0] >= process.lags && process.rows[rows - 1] < records &&
              std::ranges::adjacent_find(process.rows, std::greater_equal{}) == process.rows.end(),
          "rows must rise strictly, within the records and after their lags");
  require((process.periods.size() == 0 || process.periods.size() == rows) &&
              std::ranges::all_of(process.periods, [&](Index t) { return 0 <= t && t < rows; }),
          "periods must be empty, or a code below the number of rows for each row");
}

// What all replicates share of one unit. Values are measured from the unit's observed means.
struct Unit {
  Index first_row;
  std::vector<Index> positions;      // of its rows among its own records
  std::vector<Index> row_of_period;  // or -1
  Matrix centre;                     // (1, k + e)
  Matrix records;                    // (records, k + e)
  Matrix drift;                      // (rows, k)  what does not depend on the lags
  Matrix lag_coefficients;           // (P k, k)
};

Unit prepare_unit(const VarProcess& process, Index i, Index period_count) {
  const Index k = process.residuals.shape[1], e = process.records.shape[1] - k;
  const Index first = process.offsets[i], rows = process.offsets[i + 1] - first;
  const Index start = process.rows[first] - process.lags;
  Unit unit{first, {}, std::vector<Index>(period_count, -1), {}, {}, {}, {}};
  for (Index r = 0; r < rows; ++r) {
    unit.positions.push_back(process.rows[first + r] - start);
    if (period_count > 0) unit.row_of_period[process.periods[first + r]] = r;
  }

  unit.records = matrix(process.records).middleRows(start, unit.positions.back() + 1);
  Matrix observed(rows, k + e);
  for (Index r = 0; r < rows; ++r) observed.row(r) = unit.records.row(unit.positions[r]);
  const Matrix weights = Matrix::Constant(1, rows, 1 / static_cast<double>(rows));
  unit.centre = product(weights, observed);
  unit.records.rowwise() -= unit.centre.row(0);

  const auto coefficients = matrix(process.coefficients[i]);
  const auto series_centre = unit.centre.leftCols(k);
  Matrix level = coefficients.topRows(1) - series_centre;
  for (Index lag = 0; lag < process.lags; ++lag) {
    multiply(level, series_centre, coefficients.middleRows(1 + lag * k, k), 1, 1);
  }
  unit.lag_coefficients = coefficients.middleRows(1, process.lags * k);
  unit.drift = product(observed.rightCols(e), coefficients.bottomRows(e));
  unit.drift.rowwise() += level.row(0);
  return unit;
}

// The residuals' mean in each period, (periods, k): the shocks that the units share.
Matrix shared_shocks(const VarProcess& process, Index period_count) {
  Matrix means = Matrix::Zero(period_count, process.residuals.shape[1]);
  std::vector<double> counts(period_count);
  for (const Index period : process.periods) ++counts[period];
  for (Index row = 0; row < process.periods.size(); ++row) {
    const Index period = process.periods[row];
    means.row(period) += matrix(process.residuals).row(row) / counts[period];
  }
  return means;
}

// One thread's scratch space: kLanes replicates of one unit, and the moments of all units.
class Batch {
 public:
  Batch(const VarProcess& process, const std::vector<Unit>& units, const Matrix& shared)
      : process_(process),
        units_(units),
        shared_(shared),
        k_(process.residuals.shape[1]),
        width_(process.records.shape[1]),
        columns_(process.lags * k_ + width_),
        counts_({std::ssize(units)}),
        means_({kLanes, std::ssize(units), columns_}),
        scatter_({kLanes, std::ssize(units), columns_, columns_}) {
    for (Index lag = 1; lag <= process.lags; ++lag) {
      for (Index j = 0; j < k_; ++j) reach_.push_back(j - lag * width_);
    }
    for (Index j = k_; j < width_; ++j) reach_.push_back(j);
    for (Index j = 0; j < k_; ++j) reach_.push_back(j);
    reach_.resize((columns_ + kTileRows - 1) / kTileRows * kTileRows, 0);
    products_.resize(reach_.size() * reach_.size());
    sums_.resize(reach_.size());
    scratch_.resize(kLanes * k_);
    for (Index i = 0; i < counts_.size(); ++i) {
      counts_[i] = static_cast<double>(units[i].positions.size());
    }
  }

  // Simulates the replicates from `first` on, one a lane.
  void simulate(std::uint64_t seed, Index first) {
    std::vector<RandomStream> streams;
    for (Index lane = 0; lane < kLanes; ++lane) streams.emplace_back(seed, first + lane);
    for (Index i = 0; i < counts_.size(); ++i) {
      checkpoint();
      load(units_[i]);
      draw_shocks(units_[i], streams);
      for (Index r = 0; r < std::ssize(units_[i].positions); ++r) advance(units_[i], r);
      accumulate(units_[i]);
      store_moments(i);
    }
  }

  Moments moments(Index lane) const { return {counts_, means_[lane], scatter_[lane]}; }

 private:
  Lanes* record(Index position) { return records_.data() + position * width_; }

  // Copies in what is observed rather than simulated.
  void load(const Unit& unit) {
    records_.resize(std::max(std::ssize(records_), unit.records.size()));
    auto next_row = unit.positions.begin();
    for (Index position = 0; position < unit.records.rows(); ++position) {
      const bool is_row = position == *next_row;
      next_row += is_row;
      for (Index j = is_row ? k_ : 0; j < width_; ++j) {
        record(position)[j].setConstant(unit.records(position, j));
      }
    }
  }

  // Returns a row's resampled residual, using `scratch` if it must be put together. Draw r of a
  // stream picks row r's own source; the draws after the last row pick the periods.
  const double* shock_of(Index row, const Unit& unit, const RandomStream& stream,
                         double* scratch) const {
    const auto residual = [&](Index r) { return process_.residuals[unit.first_row + r].data; };
    const auto own_row = [&] { return stream.below(std::ssize(unit.positions), row); };
    if (unit.row_of_period.empty()) return residual(own_row());
    const Index draw = process_.rows.size() + process_.periods[row];
    const Index period = stream.below(std::ssize(unit.row_of_period), draw);
    if (unit.row_of_period[period] >= 0) return residual(unit.row_of_period[period]);
    const Index own = own_row(), own_period = process_.periods[unit.first_row + own];
    for (Index j = 0; j < k_; ++j) {
      scratch[j] = residual(own)[j] + (shared_(period, j) - shared_(own_period, j));
    }
    return scratch;
  }

  // Overwrites each row's series with a resampled residual.
  void draw_shocks(const Unit& unit, const std::vector<RandomStream>& streams) {
    for (Index r = 0; r < std::ssize(unit.positions); ++r) {
      const double* shocks[kLanes];
      for (Index lane = 0; lane < kLanes; ++lane) {
        shocks[lane] = shock_of(unit.first_row + r, unit, streams[lane], &scratch_[lane * k_]);
      }
      interleave(shocks, 0, k_, record(unit.positions[r]));
    }
  }

  // Adds what the past contributes to row r's series from `first` on, `Count` of them at a time.
  template <Index Count = 9>
  void advance(const Unit& unit, Index r, Index first = 0) {
    Lanes* now = record(unit.positions[r]);
    for (; first + Count <= k_; first += Count) {
      Lanes value[Count];
      for (Index j = 0; j < Count; ++j) value[j] = now[first + j] + unit.drift(r, first + j);
      // The longest lag goes first: the shortest may still be on its way from the last row.
      for (Index c = unit.lag_coefficients.rows(); c-- > 0;) {
        const Lanes& lagged = now[reach_[c]];
        for (Index j = 0; j < Count; ++j) value[j] += unit.lag_coefficients(c, first + j) * lagged;
      }
      for (Index j = 0; j < Count; ++j) now[first + j] = value[j];
    }
    if constexpr (Count > 1) advance<(Count + 1) / 2>(unit, r, first);
  }

  void accumulate_sums(const Lanes* const* rows, Index count, Index a) {
    Lanes tile[kTileRows];
    for (Index u = 0; u < kTileRows; ++u) tile[u].setZero();
    for (Index r = 0; r < count; ++r) {
      for (Index u = 0; u < kTileRows; ++u) tile[u] += rows[r][reach_[a + u]];
    }
    for (Index u = 0; u < kTileRows; ++u) sums_[a + u] += tile[u];
  }

  void accumulate_tile(const Lanes* const* rows, Index count, Index a, Index b) {
    const Index stride = std::ssize(reach_);
    Lanes* target = products_.data() + a * stride + b;
    Lanes tile[kTileRows][kTileColumns];
    for (Index u = 0; u < kTileRows; ++u) {
      for (Index v = 0; v < kTileColumns; ++v) tile[u][v].setZero();
    }
    for (Index r = 0; r < count; ++r) {
      for (Index u = 0; u < kTileRows; ++u) {
        const Lanes& left = rows[r][reach_[a + u]];
        for (Index v = 0; v < kTileColumns; ++v) tile[u][v] += left * rows[r][reach_[b + v]];
      }
    }
    for (Index u = 0; u < kTileRows; ++u) {
      for (Index v = 0; v < kTileColumns; ++v) target[u * stride + v] += tile[u][v];
    }
  }

  // Sums, and the lower triangle of the cross-products, over the unit's rows.
  void accumulate(const Unit& unit) {
    std::ranges::fill(sums_, Lanes::Zero());
    std::ranges::fill(products_, Lanes::Zero());
    const Lanes* rows[kRowChunk];
    for (Index first = 0; first < std::ssize(unit.positions); first += kRowChunk) {
      const Index count = std::min(kRowChunk, std::ssize(unit.positions) - first);
      for (Index r = 0; r < count; ++r) rows[r] = record(unit.positions[first + r]);
      for (Index a = 0; a < columns_; a += kTileRows) {
        accumulate_sums(rows, count, a);
        for (Index b = 0; b < a + kTileRows; b += kTileColumns) accumulate_tile(rows, count, a, b);
      }
    }
  }

  void store_moments(Index i) {
    const Index size = columns_, stride = std::ssize(reach_), lane_step = scatter_[0].size();
    Lanes* products = products_.data();
    for (Index a = 0; a < size; ++a) {
      const Lanes mean = sums_[a] / counts_[i];
      const double centre = units_[i].centre((reach_[a] + process_.lags * width_) % width_);
      for (Index lane = 0; lane < kLanes; ++lane) means_[lane][i][a] = centre + mean[lane];
      for (Index b = 0; b <= a; ++b) products[a * stride + b] -= mean * sums_[b];
    }
    for (Index a = 0; a < size; ++a) {
      const auto entry = [&](Index b) -> const Lanes& {
        return products[std::max(a, b) * stride + std::min(a, b)];
      };
      deinterleave(entry, size, scatter_[0][i][a].data, lane_step);
    }
  }

  const VarProcess& process_;
  const std::vector<Unit>& units_;
  const Matrix& shared_;
  Index k_, width_, columns_;
  std::vector<Index> reach_;  // from a row's record to each of its columns; padded to whole tiles
  std::vector<Lanes> records_, sums_, products_;
  std::vector<double> scratch_;
  Array<1> counts_;
  Array<3> means_;
  Array<4> scatter_;
};

}  // namespace

void for_each_replicate(const VarProcess& process, Index draws, std::uint64_t seed,
                        const Execution& execution,
                        const std::function<void(Index, const Moments&)>& use) {
  validate(process);
  const Index periods = process.periods.size() ? std::ranges::max(process.periods) + 1 : 0;
  std::vector<Unit> units;
  for (Index i = 0; i + 1 < process.offsets.size(); ++i) {
    units.push_back(prepare_unit(process, i, periods));
  }
  const Matrix shared = shared_shocks(process, periods);

  parallel_for((draws + kLanes - 1) / kLanes, execution, [&]() -> Worker {
    return [&, batch = std::make_shared<Batch>(process, units, shared)](Index task) {
      const Index first = task * kLanes;
      batch->simulate(seed, first);
      for (Index lane = 0; lane < std::min(kLanes, draws - first); ++lane) {
        checkpoint();
        use(first + lane, batch->moments(lane));
      }
    };
  });
}

}  // namespace endcap
