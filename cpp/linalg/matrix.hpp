// Eigen's types as the kernels use them, and the bridge from plain arrays.
#pragma once

#include <Eigen/Core>
#include <span>

#include "runtime/array.hpp"

namespace endcap {

using Matrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
using Vector = Eigen::VectorXd;
using Positions = std::span<const Index>;  // of rows or columns to pick

// An array's memory as a matrix of the given size.
template <class T, std::size_t Rank>
auto matrix(const View<T, Rank>& array, Index rows, Index columns) {
  using Mapped = std::conditional_t<std::is_const_v<T>, const Matrix, Matrix>;
  return Eigen::Map<Mapped>(array.data, rows, columns);
}

template <class T>
auto matrix(const View<T, 2>& array) {
  return matrix(array, array.shape[0], array.shape[1]);
}

// An array's memory, whatever its shape, as a column.
template <class T, std::size_t Rank>
auto vector(const View<T, Rank>& array) {
  using Mapped = std::conditional_t<std::is_const_v<T>, const Vector, Vector>;
  return Eigen::Map<Mapped>(array.data, array.size());
}

inline Array<2> to_array(const Matrix& values) {
  Array<2> array({values.rows(), values.cols()});
  matrix(array) = values;
  return array;
}

// The same rows and columns of a square matrix.
inline Matrix pick_square(const double* square, Index size, Positions kept) {
  Matrix part(kept.size(), kept.size());
  double* next = part.data();
  for (Index row : kept) {
    for (Index column : kept) *next++ = square[row * size + column];
  }
  return part;
}

}  // namespace endcap
