// Goodnight's sweep operator, four pivots at a time. Sweeping every pivot leaves minus the inverse.
#include "linalg/lane_inverses.hpp"

#include <limits>

#include "runtime/checks.hpp"

namespace endcap {
namespace {

constexpr Index kPivots = 4;
using PivotBlock = Lanes[kPivots][kPivots];

// Replaces the block by minus its inverse.
void sweep_block(PivotBlock& block) {
  for (Index k = 0; k < kPivots; ++k) {
    const Lanes pivot = block[k][k];
    if (!(pivot.minCoeff() > 0 && pivot.sum() < std::numeric_limits<double>::infinity())) {
      throw SingularMatrix();
    }
    const Lanes reciprocal = pivot.inverse();
    for (Index i = 0; i < kPivots; ++i) {
      if (i == k) continue;
      const Lanes factor = block[i][k] * reciprocal;
      for (Index j = 0; j < kPivots; ++j) {
        if (j != k) block[i][j] -= factor * block[k][j];
      }
      block[i][k] = factor;
    }
    for (Index j = 0; j < kPivots; ++j) block[k][j] = block[j][k];
    block[k][k] = -reciprocal;
  }
}

// Subtracts `factors` times the pivots' columns from the first `count` entries of two rows.
EIGEN_DONT_INLINE void update_pair(Lanes* upper, Lanes* lower, const Lanes* factors,
                                   const Lanes* columns, Index count) {
  Lanes held[2 * kPivots];
  for (Index k = 0; k < 2 * kPivots; ++k) held[k] = factors[k];
  for (Index j = 0; j < count; ++j, columns += kPivots) {
    Lanes a = upper[j], b = lower[j];
    for (Index k = 0; k < kPivots; ++k) {
      a -= held[k] * columns[k];
      b -= held[kPivots + k] * columns[k];
    }
    upper[j] = a, lower[j] = b;
  }
  for (Index k = 0; k < kPivots; ++k) lower[count] -= held[kPivots + k] * columns[k];
}

}  // namespace

LaneMatrices::LaneMatrices(Index size)
    : size_(size),
      padded_((size + kPivots - 1) / kPivots * kPivots),
      entries_(padded_ * (padded_ + 1) / 2, Lanes::Zero()) {
  for (Index i = 0; i < padded_; ++i) row(i)[i].setOnes();
}

void LaneMatrices::invert() {
  std::vector<Lanes> before(padded_ * kPivots), after(padded_ * kPivots);
  for (Index first = 0; first < padded_; first += kPivots) {
    sweep(first, before.data(), after.data());
  }
  for (Lanes& entry : entries_) entry = -entry;
}

// `before` and `after` (padded, kPivots) receive the pivots' columns as they were and will be.
void LaneMatrices::sweep(Index first, Lanes* before, Lanes* after) {
  const auto at = [&](Index i, Index j) -> Lanes& { return i >= j ? row(i)[j] : row(j)[i]; };
  PivotBlock block;
  for (Index i = 0; i < kPivots; ++i) {
    for (Index k = 0; k < kPivots; ++k) block[i][k] = at(first + i, first + k);
  }
  sweep_block(block);

  for (Index i = 0; i < padded_; ++i) {
    Lanes* old = before + i * kPivots;
    for (Index k = 0; k < kPivots; ++k) old[k] = at(i, first + k);
    for (Index k = 0; k < kPivots; ++k) {
      Lanes sum = Lanes::Zero();
      for (Index j = 0; j < kPivots; ++j) sum -= old[j] * block[j][k];
      after[i * kPivots + k] = sum;
    }
  }
  const auto is_pivot = [&](Index i) { return i >= first && i < first + kPivots; };
  for (Index i = 0; i < padded_; i += 2) {
    if (!is_pivot(i)) update_pair(row(i), row(i + 1), after + i * kPivots, before, i + 1);
  }
  for (Index i = 0; i < padded_; ++i) {
    const Lanes* swept = is_pivot(i) ? block[i - first] : after + i * kPivots;
    for (Index k = 0; k < kPivots; ++k) at(i, first + k) = swept[k];
  }
}

void LaneMatrices::apply(const Lanes* x, Lanes* result) const {
  for (Index i = 0; i < size_; ++i) {
    const Lanes *entries = row(i), own = x[i];
    Lanes sum = entries[i] * own;
    for (Index j = 0; j < i; ++j) {
      sum += entries[j] * x[j];
      result[j] += entries[j] * own;
    }
    result[i] = sum;
  }
}

}  // namespace endcap
