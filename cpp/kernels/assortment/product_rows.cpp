#include "kernels/assortment/product_rows.hpp"

#include <cmath>
#include <utility>

#include "simd/block.hpp"
#include "simd/pack.hpp"

namespace endcap {
namespace {

constexpr double kLargestLogMean = 40, kNoWeight = 1e-200, kSurestEmpty = -1e-6;
// A row that sold more than this many times its mean gets more weight, so that no step overshoots.
constexpr double kOutlier = 3;
constexpr Index kTile = 3, kStretch = 160;  // of rows, whose columns stay in the first-level cache

ENDCAP_INLINE void add_to(double* sums, const Block& values) {
  (Block::load(sums) + values).store(sums);
}

// Adds the products of three columns with three others. `Cell` keeps the nine in registers.
template <Index... Cell>
EIGEN_DONT_INLINE void add_tile(std::integer_sequence<Index, Cell...>, const double* left,
                                const double* right, Index length, double* target, Index step) {
  Pack sums[] = {(void(Cell), Pack(0.0))...};
  for (Index i = 0; i < length; i += kLanes) {
    ((sums[Cell] += Pack::load(left + Cell / kTile * kStretch + i) *
                    Pack::load(right + Cell % kTile * kStretch + i)),
     ...);
  }
  ((target[Cell / kTile * step + Cell % kTile] += sum(sums[Cell])), ...);
}

}  // namespace

ProductRows::ProductRows(const SeriesRows& rows, const Counts& counts)
    : rows_(rows),
      counts_(counts),
      sums_({kRegressors + rows.design.shape[0], rows.periods + kBlock}),
      columns_({(kDepartures + rows.design.shape[0] + kTile) / kTile * kTile, kStretch}),
      products_(columns_.shape[0], columns_.shape[0]) {}

Index ProductRows::start(Index series) const {
  const Index opening = counts_.products[product_];
  return rows_.offsets[series] - rows_.offsets[opening] + (series - opening) * kBlock;
}

void ProductRows::open(Index product) {
  product_ = product, first = rows_.periods, last = 0;
  for (Index s = counts_.products[product]; s < counts_.products[product + 1]; ++s) {
    first = std::min<Index>(first, rows_.firsts[s]);
    last = std::max<Index>(last, rows_.firsts[s] + rows_.length(s));
  }
  for (Index k = 0; k < sums_.shape[0]; ++k)
    std::fill(by_period(k) + first, by_period(k) + last + kBlock, 0.0);
  const auto size = static_cast<std::size_t>(start(counts_.products[product + 1]));
  for (auto* values : {&weights_, &informations_, &scores_}) {
    if (values->size() < size) values->resize(size);
  }
}

template <bool Truncated>
void ProductRows::weigh_series(Index s, const DemandState& state, double dispersion) {
  const Index at = rows_.offsets[s], length = rows_.length(s), terms = rows_.design.shape[0];
  const Index total = rows_.design.shape[1], own = start(s);
  const double *slopes = state.coefficients[product_].data + 1, *departs = state.departures[s].data;
  const float* end = rows_.design.end();
  const double level = counts_.levels[s] + slopes[-1] + departs[0];
  for (Index i = 0, t = rows_.firsts[s]; i < length; i += kBlock, t += kBlock) {
    const float* x = rows_.design.data + at + i;
    Block log_mean = Block::load(by_period(kShift) + t) + level;
    for (Index k = 0; k < terms; ++k) {
      const double slope = slopes[k] + (k + 1 < kDepartures ? departs[k + 1] : 0);
      log_mean += slope * Block::load(x + k * total, end);
    }
    const double* units = counts_.units.data + at + i;
    const bool whole = length - i >= kBlock;
    const Block sold = whole ? Block::load(units) : Block::load(units, length - i);
    Block counted = clamp(sold + 1, 0, 1);
    if (!whole) counted *= clamp(static_cast<double>(length - i) - Block::counting(), 0, 1);

    const Block mean = counted * exp(clamp(log_mean, -kLargestLogMean, kLargestLogMean));
    const Block damping = counted / (1 + dispersion * mean);
    const Block information = mean * damping, score = (sold - mean) * damping;
    const Block weight =
        information * damping * (1 + dispersion * max(mean, sold * (1 / kOutlier)));
    weight.store(&weights_[own + i]), score.store(&scores_[own + i]);
    add_to(by_period(kWeight) + t, weight), add_to(by_period(kScore) + t, score);
    add_to(by_period(kSquaredError) + t, score * score);
    add_to(by_period(kSquaredMean) + t, information * information);
    add_to(by_period(kMean) + t, information * damping), add_to(by_period(kCount) + t, counted);
    if constexpr (Truncated) {
      information.store(&informations_[own + i]);
      add_to(by_period(kInformation) + t, information);
      add_to(by_period(kLogEmpty) + t, log(1 + dispersion * mean) * (-1 / dispersion));
    }
    for (Index k = 0; k < terms; ++k) {
      add_to(by_period(kRegressors + k) + t, weight * Block::load(x + k * total, end));
    }
  }
}

void ProductRows::weigh(const DemandState& state, double dispersion) {
  const bool truncated = counts_.truncated[product_];
  const Index opening = counts_.products[product_], closing = counts_.products[product_ + 1];
  for (Index s = opening; s < closing; ++s) {
    truncated ? weigh_series<true>(s, state, dispersion)
              : weigh_series<false>(s, state, dispersion);
  }
  for (Index t = first; t < last; t += kBlock) {
    const Block scale = 1 / max(Block::load(by_period(kWeight) + t), kNoWeight);
    for (Index k = kRegressors; k < sums_.shape[0]; ++k) {
      (Block::load(by_period(k) + t) * scale).store(by_period(k) + t);
    }
  }
  if (!truncated) return;
  for (Index t = first; t < last; ++t) {
    const double log_empty = std::min(by_period(kLogEmpty)[t], kSurestEmpty);
    by_period(kOdds)[t] = by_period(kCount)[t] > 0 ? 1 / std::expm1(-log_empty) : 0;
  }
  for (Index s = opening; s < closing; ++s) {
    for (Index i = 0, own = start(s); i < rows_.length(s); i += kBlock) {
      const Block odds = Block::load(by_period(kOdds) + rows_.firsts[s] + i);
      add_to(&scores_[own + i], -odds * Block::load(&informations_[own + i]));
      add_to(&weights_[own + i], odds * Block::load(&weights_[own + i]));
    }
  }
}

const Matrix& ProductRows::cross_products(Index s) {
  const Index length = rows_.length(s), terms = rows_.design.shape[0], own = start(s);
  const Index total = rows_.design.shape[1], width = products_.cols();
  const float* end = rows_.design.end();
  products_.setZero();
  for (Index done = 0; done < length; done += kStretch) {
    const Index count = std::min(kStretch, length - done);
    for (Index i = 0; i < count; i += kBlock) {
      const float* x = rows_.design.data + rows_.offsets[s] + done + i;
      const Index t = rows_.firsts[s] + done + i;
      const Block root = sqrt(Block::load(&weights_[own + done + i]));
      double* column = columns_.data + i;
      root.store(column);
      for (Index k = 0; k < terms; ++k) {
        const Block values = Block::load(x + k * total, end);
        if (k + 1 < kDepartures) (root * values).store(column + (k + 1) * kStretch);
        (root * (values - Block::load(by_period(kRegressors + k) + t)))
            .store(column + (kDepartures + k) * kStretch);
      }
      (Block::load(&scores_[own + done + i]) / max(root, kNoWeight))
          .store(column + (kDepartures + terms) * kStretch);
    }
    for (Index a = 0; a < width; a += kTile) {
      for (Index b = a; b < width; b += kTile) {
        add_tile(std::make_integer_sequence<Index, kTile * kTile>{}, columns_[a].data,
                 columns_[b].data, count, &products_(a, b), width);
      }
    }
  }
  return products_;
}

Eigen::Vector4d ProductRows::times_shift(Index s) const {
  Block sums[kDepartures] = {0, 0, 0, 0};
  for (Index i = 0, own = start(s); i < rows_.length(s); i += kBlock) {
    const Block shift =
        Block::load(&weights_[own + i]) * Block::load(by_period(kShift) + rows_.firsts[s] + i);
    sums[0] += shift;
    for (Index k = 1; k < kDepartures; ++k) {
      const float* x = rows_.design[k - 1].data + rows_.offsets[s] + i;
      sums[k] += shift * Block::load(x, rows_.design.end());
    }
  }
  return {sum(sums[0]), sum(sums[1]), sum(sums[2]), sum(sums[3])};
}

}  // namespace endcap
