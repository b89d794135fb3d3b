// Tables with a column for each taste draw, as the logit kernels hold them.
#pragma once

#include <span>
#include <vector>

#include "simd/block.hpp"

namespace endcap {

inline Index blocks_for(Index draws) { return (draws + kBlock - 1) / kBlock; }

// Block k of a row of draws, padded with zeros.
ENDCAP_INLINE Block block_of(Input<1> row, Index k) {
  const Index left = row.size() - k * kBlock;
  const double* first = row.data + k * kBlock;
  return left >= kBlock ? Block::load(first) : Block::load(first, left);
}

// Block k of the draws' log weights. The padding gets so little weight that it never counts.
inline Block log_weight_block(Input<1> log_weights, Index k) {
  const double left = static_cast<double>(log_weights.size() - k * kBlock);
  return block_of(log_weights, k) - 1e300 * clamp(Block::counting() + 1 - left, 0, 1);
}

// e^x for x <= 0. The floor keeps products of two such numbers from going subnormal, which is slow.
ENDCAP_INLINE Block decay(const Block& x) { return exp(max(x, -300)); }

// ln(1 + x), with the digits that the sum rounds away put back.
inline Block log_one_plus(const Block& x) {
  const Block rounded = 1 + x;
  return log(rounded) + (x - (rounded - 1)) / rounded;
}

// Turns the logs of some terms into their shares of the total, and returns the total's log.
inline double normalise_logs(std::span<Block> terms) {
  Block top = terms[0], total = 0;
  for (const Block& term : terms) top = max(top, term);
  const double shift = largest(top);
  for (Block& term : terms) total += term = decay(term - shift);
  for (Block& term : terms) term *= 1 / sum(total);
  return shift + std::log(sum(total));
}

// `table[k]` points to block k of every row, so that one block's work stays in the cache.
class DrawRows {
 public:
  DrawRows() = default;
  DrawRows(Index height, Index width) { resize(height, width); }
  explicit DrawRows(Input<2> values) { assign(values); }

  Index rows = 0, blocks = 0;

  void resize(Index height, Index width) {
    rows = height, blocks = width;
    values_.resize(rows * blocks);
  }
  void assign(Input<2> values) {
    resize(values.shape[0], blocks_for(values.shape[1]));
    for (Index r = 0; r < rows; ++r) {
      for (Index k = 0; k < blocks; ++k) (*this)[k][r] = block_of(values[r], k);
    }
  }

  Block* operator[](Index k) { return values_.data() + k * rows; }
  const Block* operator[](Index k) const { return values_.data() + k * rows; }

 private:
  std::vector<Block> values_;
};

// Some rows of a table without their zeros, which is most of a table of dummies.
class SparseRows {
 public:
  struct Entry {
    Index column;
    double value;
  };

  void assign(Input<2> table, Index first, Index end) {
    entries_.clear(), starts_.assign(1, 0);
    for (Index r = first; r < end; ++r) {
      const Input<1> row = table[r];
      for (Index c = 0; c < row.size(); ++c) {
        if (row[c] != 0) entries_.push_back({c, row[c]});
      }
      starts_.push_back(std::ssize(entries_));
    }
  }

  // start + the sum over columns of the row's value times the column's block.
  ENDCAP_INLINE Block times(Index row, const Block* columns, Block start = 0) const {
    for (const auto [column, value] : (*this)[row]) start += value * columns[column];
    return start;
  }
  // Adds the row's values, times `weight`, to their columns' totals.
  ENDCAP_INLINE void add(Index row, const Block& weight, Block* totals) const {
    for (const auto [column, value] : (*this)[row]) totals[column] += value * weight;
  }

 private:
  std::span<const Entry> operator[](Index row) const {
    return {entries_.data() + starts_[row], entries_.data() + starts_[row + 1]};
  }

  std::vector<Entry> entries_;
  std::vector<Index> starts_;
};

}  // namespace endcap
