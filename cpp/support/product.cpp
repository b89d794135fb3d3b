#include "support/product.hpp"

namespace endcap {
namespace {

constexpr Index kDepthChunk = 128;  // rows of b whose current strip stays in the first-level cache

// Fills a strip of `Width` columns, in tiles of `Rows` rows that stay in registers. A tile that
// hangs over the end repeats the last row and discards the copies. Inlined, the strips would
// compete for registers.
template <Index Rows, Index Width>
EIGEN_DONT_INLINE void multiply_strip(const Window<double>& result, const Operand& a,
                                      const Operand& b, Index column, double scale, double keep) {
  using Strip = Eigen::Array<double, Width, 1>;
  for (Index first = 0; first < a.rows; first += Rows) {
    const double* rows[Rows];
    Strip sums[Rows];
    for (Index r = 0; r < Rows; ++r) {
      rows[r] = a.data + std::min(first + r, a.rows - 1) * a.row_step;
      sums[r].setZero();
    }
    const double* source = b.data + column;
    for (Index p = 0, at = 0; p < a.columns; ++p, at += a.column_step, source += b.row_step) {
      const Strip right = Strip::Map(source);
      for (Index r = 0; r < Rows; ++r) sums[r] += rows[r][at] * right;
    }
    for (Index r = 0; r < Rows; ++r) {
      if (first + r >= a.rows) break;
      auto target = Strip::Map(result.data + (first + r) * result.row_step + column);
      Strip value = scale * sums[r];
      if (keep != 0) value += keep * target;
      target = value;
    }
  }
}

// Covers the columns from `column` on with strips that halve in width as the edge comes near.
template <Index Rows, Index Width = 2 * kLanes>
void multiply_from(const Window<double>& result, const Operand& a, const Operand& b, Index column,
                   double scale, double keep) {
  for (; column + Width <= b.columns; column += Width) {
    multiply_strip<Rows, Width>(result, a, b, column, scale, keep);
  }
  if constexpr (Width > 1) multiply_from<Rows, Width / 2>(result, a, b, column, scale, keep);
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
  if (a.rows == 1) return multiply_from<1>(result, a, b, 0, scale, keep);
  for (Index done = 0; done == 0 || done < b.rows; done += kDepthChunk) {
    const Index depth = std::min(kDepthChunk, b.rows - done);
    multiply_from<kPanelRows>(result, a.block(0, done, a.rows, depth),
                              b.block(done, 0, depth, b.columns), 0, scale, done ? 1 : keep);
  }
}

Matrix product(Operand a, Operand b) {
  Matrix result(a.rows, b.columns);
  multiply(result, a, b);
  return result;
}

}  // namespace endcap
