#include "linalg/product.hpp"

#include "simd/lanes.hpp"

namespace endcap {
namespace {

constexpr Index kDepthChunk = 128;  // rows of b whose current strip stays in the first-level cache

// Fills a strip that is one or two registers wide, of which the last may be filled in part, in
// tiles of `Rows` rows that stay in registers. A tile that hangs over the end repeats the last row
// and discards the copies. Inlined, the strips would compete for registers.
template <Index Rows, Index Width, bool Whole>
EIGEN_DONT_INLINE void multiply_strip(const Window<double>& result, const Operand& a,
                                      const Operand& b, Index column, double scale, double keep) {
  const FirstLanes edge(Whole ? kLanes : b.columns - column - (Width - 1) * kLanes);
  const auto load = [edge](const double* row, Index w) -> Lanes {
    if (Whole || w + 1 < Width) return Lanes::Map(row + w * kLanes);
    return edge.load(row + w * kLanes);
  };
  for (Index first = 0; first < a.rows; first += Rows) {
    const double* rows[Rows];
    Lanes sums[Rows][Width];
    for (Index r = 0; r < Rows; ++r) {
      rows[r] = a.data + std::min(first + r, a.rows - 1) * a.row_step;
      for (Index w = 0; w < Width; ++w) sums[r][w].setZero();
    }
    const double* source = b.data + column;
    for (Index p = 0, at = 0; p < a.columns; ++p, at += a.column_step, source += b.row_step) {
      for (Index w = 0; w < Width; ++w) {
        const Lanes right = load(source, w);
        for (Index r = 0; r < Rows; ++r) sums[r][w] += rows[r][at] * right;
      }
    }
    // All are read before any is written: a load waits long for a masked store that it overlaps.
    Lanes values[Rows][Width];
    double* target = result.data + first * result.row_step + column;
    const Index height = std::min(Rows, a.rows - first), step = result.row_step;
    for (Index r = 0; r < Rows; ++r) {
      for (Index w = 0; w < Width; ++w) {
        values[r][w] = scale * sums[r][w];
        if (keep != 0) values[r][w] += keep * load(target + std::min(r, height - 1) * step, w);
      }
    }
    for (Index r = 0; r < height; ++r, target += step) {
      if (Width > 1) Lanes::Map(target) = values[r][0];
      if (Whole) Lanes::Map(target + (Width - 1) * kLanes) = values[r][Width - 1];
      if (!Whole) edge.store(target + (Width - 1) * kLanes, values[r][Width - 1]);
    }
  }
}

template <Index Rows>
void multiply_strips(const Window<double>& result, const Operand& a, const Operand& b, double scale,
                     double keep) {
  Index column = 0;
  for (; column + 2 * kLanes <= b.columns; column += 2 * kLanes) {
    multiply_strip<Rows, 2, true>(result, a, b, column, scale, keep);
  }
  if (b.columns - column > kLanes) {
    multiply_strip<Rows, 2, false>(result, a, b, column, scale, keep);
  } else if (b.columns > column) {
    multiply_strip<Rows, 1, false>(result, a, b, column, scale, keep);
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
