// Small matrix products, from which Cholesky's method is built too. Kernels call these instead of
// Eigen's `*`, which takes seconds to compile for each new pair of types and packs its operands
// first. bench/speed/linear_algebra.py times this folder's routines against Eigen's.
#pragma once

#include "linalg/matrix.hpp"

namespace endcap {

// Any Eigen matrix, vector, map, block or transpose, with its type forgotten.
template <class T>
struct Window {
  T* data;
  Index rows, columns, row_step, column_step;

  template <class Dense>
    requires requires(Dense dense) { dense.rowStride(); }
  Window(Dense&& dense)
      : Window(dense.data(), dense.rows(), dense.cols(), dense.rowStride(), dense.colStride()) {}

  Window(T* first, Index height, Index width, Index down, Index across)
      : data(first), rows(height), columns(width), row_step(down), column_step(across) {}

  T& operator()(Index row, Index column) const {
    return data[row * row_step + column * column_step];
  }
  Window block(Index row, Index column, Index height, Index width) const {
    return {data + row * row_step + column * column_step, height, width, row_step, column_step};
  }
  Window transpose() const { return {data, columns, rows, column_step, row_step}; }
  operator Window<const T>() const
    requires(!std::is_const_v<T>)
  {
    return {data, rows, columns, row_step, column_step};
  }
};

using Operand = Window<const double>;

// Products are computed this many rows at a time, so blocked algorithms do best to follow suit.
inline constexpr Index kPanelRows = 6;

// result = scale * a b + keep * result, which is not read if `keep` is zero. Each row of `result`
// must be contiguous, and must not overlap a or b. A transposed a is free; a transposed b is
// copied.
void multiply(Window<double> result, Operand a, Operand b, double scale = 1, double keep = 0);

Matrix product(Operand a, Operand b);

}  // namespace endcap
