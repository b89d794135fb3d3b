#include "linalg/product.hpp"

#include <utility>

#include "simd/lanes.hpp"
#include "simd/pack.hpp"

namespace endcap {
namespace {

constexpr Index kDepthChunk = 128;  // rows of b whose current strip stays in the first-level cache

// Fills a strip that is `Width` registers wide, of which the last may be filled in part, in
// tiles of `Rows` rows that stay in registers. A tile that hangs over the end repeats the last row
// and discards the copies. Inlined, the strips would compete for registers.
//
// `Cell` counts a tile's registers, row by row. With loops in its place, or Eigen's arrays in place
// of packs, GCC keeps the tile in memory and the product takes twice as long.
template <Index Rows, Index Width, bool Whole, Index... Cell>
EIGEN_DONT_INLINE void multiply_strip(std::integer_sequence<Index, Cell...>,
                                      const Window<double>& result, const Operand& a,
                                      const Operand& b, Index column, double scale, double keep) {
  const FirstLanes edge(Whole ? kLanes : b.columns - column - (Width - 1) * kLanes);
  const auto load = [edge](const double* row, Index w) {
    if (Whole || w + 1 < Width) return Pack::load(row + w * kLanes);
    return Pack::load(edge.load(row + w * kLanes).data());
  };
  const auto store = [edge](double* row, Index w, Pack value) {
    if (Whole || w + 1 < Width) return value.store(row + w * kLanes);
    Lanes lanes;
    value.store(lanes.data());
    edge.store(row + w * kLanes, lanes);
  };
  for (Index first = 0; first < a.rows; first += Rows) {
    const double* rows[Rows];
    for (Index r = 0; r < Rows; ++r)
      rows[r] = a.data + std::min(first + r, a.rows - 1) * a.row_step;
    Pack sums[] = {(void(Cell), Pack(0.0))...};
    const double* source = b.data + column;
    for (Index p = 0, at = 0; p < a.columns; ++p, at += a.column_step, source += b.row_step) {
      ((sums[Cell] += rows[Cell / Width][at] * load(source, Cell % Width)), ...);
    }
    // All are read before any is written: a load waits long for a masked store that it overlaps.
    const Index last = std::min(Rows, a.rows - first) - 1, step = result.row_step;
    double* target = result.data + first * step + column;
    ((sums[Cell] *= scale), ...);
    if (keep != 0) {
      ((sums[Cell] += keep * load(target + std::min(Cell / Width, last) * step, Cell % Width)),
       ...);
    }
    ((Cell / Width <= last ? store(target + Cell / Width * step, Cell % Width, sums[Cell])
                           : void()),
     ...);
  }
}

template <Index Rows>
void multiply_strips(const Window<double>& result, const Operand& a, const Operand& b, double scale,
                     double keep) {
  constexpr std::make_integer_sequence<Index, Rows> narrow{};
  constexpr std::make_integer_sequence<Index, 2 * Rows> wide{};
  Index column = 0;
  if constexpr (Rows == 1) {  // Two sums alone would wait for each other.
    for (; column + 4 * kLanes <= b.columns; column += 4 * kLanes) {
      multiply_strip<1, 4, true>(std::make_integer_sequence<Index, 4>{}, result, a, b, column,
                                 scale, keep);
    }
  }
  for (; column + 2 * kLanes <= b.columns; column += 2 * kLanes) {
    multiply_strip<Rows, 2, true>(wide, result, a, b, column, scale, keep);
  }
  if (b.columns - column > kLanes) {
    multiply_strip<Rows, 2, false>(wide, result, a, b, column, scale, keep);
  } else if (b.columns > column) {
    multiply_strip<Rows, 1, false>(narrow, result, a, b, column, scale, keep);
  }
}

void multiply_column(const Window<double>& result, const Operand& a, const Operand& b, double scale,
                     double keep) {
  for (Index r = 0; r < a.rows; ++r) {
    const double dot = Vector::Map(&a(r, 0), b.rows).dot(Vector::Map(b.data, b.rows));
    result(r, 0) = scale * dot + (keep != 0 ? keep * result(r, 0) : 0);
  }
}

Matrix copy_of(const Operand& source) {
  Matrix copy(source.rows, source.columns);
  for (Index r = 0; r < source.rows; ++r) {
    for (Index c = 0; c < source.columns; ++c) copy(r, c) = source(r, c);
  }
  return copy;
}

}  // namespace

void multiply(Window<double> result, Operand a, Operand b, double scale, double keep) {
  if (b.columns > 1 && b.column_step != 1) return multiply(result, a, copy_of(b), scale, keep);
  if (b.columns == 1 && b.rows >= kLanes && b.row_step == 1 && a.column_step == 1) {
    return multiply_column(result, a, b, scale, keep);
  }
  if (a.rows == 1) return multiply_strips<1>(result, a, b, scale, keep);
  for (Index done = 0; done == 0 || done < b.rows; done += kDepthChunk) {
    const Index depth = std::min(kDepthChunk, b.rows - done);
    multiply_strips<kPanelRows>(result, a.block(0, done, a.rows, depth),
                                b.block(done, 0, depth, b.columns), scale, done ? 1 : keep);
  }
}

Matrix product(Operand a, Operand b) {
  Matrix result(a.rows, b.columns);
  multiply(result, a, b);
  return result;
}

}  // namespace endcap
