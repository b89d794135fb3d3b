// Each routine takes a panel of rows, subtracts what the finished rows contribute in one product,
// and then finishes the panel a row at a time.
#include "linalg/cholesky.hpp"

#include <cmath>

#include "linalg/product.hpp"
#include "runtime/checks.hpp"
#include "simd/lanes.hpp"

namespace endcap {
namespace {

// Overwrites x with U'^-1 x. If x is lower triangular it stays so, and its zeros are skipped.
void substitute_forward(Operand u, Window<double> x, bool triangular) {
  for (Index first = 0; first < x.rows; first += kPanelRows) {
    const Index end = std::min(first + kPanelRows, x.rows), width = triangular ? end : x.columns;
    if (first > 0) {
      multiply(x.block(first, 0, end - first, width),
               u.block(0, first, first, end - first).transpose(), x.block(0, 0, first, width), -1,
               1);
    }
    for (Index i = first; i < end; ++i) {
      multiply(x.block(i, 0, 1, width), u.block(first, i, i - first, 1).transpose(),
               x.block(first, 0, i - first, width), -1 / u(i, i), 1 / u(i, i));
    }
  }
}

// Overwrites x with U^-1 x.
void substitute_backward(Operand u, Window<double> x) {
  for (Index end = x.rows; end > 0; end -= kPanelRows) {
    const Index first = std::max(end - kPanelRows, Index{0}), done = x.rows - end;
    if (done > 0) {
      multiply(x.block(first, 0, end - first, x.columns), u.block(first, end, end - first, done),
               x.block(end, 0, done, x.columns), -1, 1);
    }
    for (Index i = end; i-- > first;) {
      multiply(x.block(i, 0, 1, x.columns), u.block(i, i + 1, 1, end - i - 1),
               x.block(i + 1, 0, end - i - 1, x.columns), -1 / u(i, i), 1 / u(i, i));
    }
  }
}

}  // namespace

Cholesky::Cholesky(Matrix a) : factor_(std::move(a)) {
  const Window<double> u(factor_);
  const Index size = u.rows;
  for (Index first = 0; first < size; first += kPanelRows) {
    const Index height = std::min(kPanelRows, size - first);
    if (first > 0) {
      multiply(u.block(first, first, height, size - first),
               u.block(0, first, first, height).transpose(), u.block(0, first, first, size - first),
               -1, 1);
    }
    for (Index i = first; i < first + height; ++i) {
      double pivot = u(i, i);
      for (Index p = first; p < i; ++p) pivot -= u(p, i) * u(p, i);
      if (!(pivot > 0) || !std::isfinite(pivot)) throw SingularMatrix();
      u(i, i) = std::sqrt(pivot);
      // From the panel's edge, so that each load meets one earlier store and no more.
      const double reciprocal = 1 / u(i, i), root = u(i, i);
      double factors[kPanelRows];
      for (Index p = first; p < i; ++p) factors[p - first] = u(p, i);
      for_each_register(size - first, [&](Index at, FirstLanes part) {
        Lanes value = part.load(&u(i, first + at));
        for (Index p = first; p < i; ++p)
          value -= factors[p - first] * part.load(&u(p, first + at));
        part.store(&u(i, first + at), reciprocal * value);
      });
      u(i, i) = root;
    }
  }
}

Matrix Cholesky::solve(Matrix right_side) const {
  substitute_forward(factor_, right_side, false);
  substitute_backward(factor_, right_side);
  return right_side;
}

Vector Cholesky::solve_vector(Vector right_side) const {
  const Index size = right_side.size();
  double* x = right_side.data();
  // Forward in panels, so that the rest of x is rewritten once for several rows.
  for (Index first = 0; first < size; first += kPanelRows) {
    const Index end = std::min(first + kPanelRows, size);
    for (Index i = first; i < end; ++i) {
      for (Index p = first; p < i; ++p) x[i] -= x[p] * factor_(p, i);
      x[i] /= factor_(i, i);
    }
    for_each_register(size - end, [&](Index at, FirstLanes part) {
      Lanes rest = part.load(x + end + at);
      for (Index p = first; p < end; ++p) rest -= x[p] * part.load(&factor_(p, end + at));
      part.store(x + end + at, rest);
    });
  }
  for (Index i = size; i-- > 0;) {
    Lanes known = Lanes::Zero();
    for_each_register(size - i - 1, [&](Index at, FirstLanes part) {
      known += part.load(&factor_(i, i + 1 + at)) * part.load(x + i + 1 + at);
    });
    x[i] = (x[i] - known.sum()) / factor_(i, i);
  }
  return right_side;
}

// A^-1 = R'R, where R = U'^-1 is lower triangular.
Matrix Cholesky::inverse() const {
  const Index size = factor_.rows();
  Matrix root = Matrix::Zero(size, size), result(size, size);
  for (Index i = 0; i < size; ++i) root(i, i) = 1;
  substitute_forward(factor_, root, true);
  const Operand r(root);
  for (Index first = 0; first < size; first += kPanelRows) {
    const Index height = std::min(kPanelRows, size - first);
    multiply(result.middleRows(first, height),
             r.block(first, first, size - first, height).transpose(),
             r.block(first, 0, size - first, size));
  }
  return result;
}

}  // namespace endcap
