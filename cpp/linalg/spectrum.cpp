// Householder reflections make the matrix tridiagonal, and implicit QR steps with Wilkinson's shift
// make it diagonal. Eigenvectors are kept as rows, so that both stages work on contiguous memory.
#include "linalg/spectrum.hpp"

#include <cmath>
#include <limits>

#include "linalg/product.hpp"
#include "runtime/checks.hpp"
#include "runtime/parallel.hpp"

namespace endcap {
namespace {

constexpr Index kMaxStepsPerValue = 30;
constexpr double kEpsilon = std::numeric_limits<double>::epsilon();

// Leaves the tridiagonal matrix's diagonal in `result.values`, and returns the one beside it.
Vector tridiagonalise(Matrix& a, Spectrum& result) {
  const Index size = a.rows();
  Vector beside = Vector::Zero(size);
  for (Index i = 0; i + 1 < size; ++i) {
    checkpoint();
    const Index rest = size - i - 1;
    Vector v = Vector::Map(&a(i, i + 1), rest);
    const double length = std::sqrt(v.dot(v));
    if (length < kEpsilon * kEpsilon) continue;
    beside[i] = -std::copysign(length, v[0]);
    v[0] -= beside[i];
    v *= std::sqrt(2 / v.dot(v));  // The reflection is I - v v'.

    const auto corner = Window<double>(a).block(i + 1, i + 1, rest, rest);
    Vector w(rest);
    multiply(w, corner, v);
    w -= v.dot(w) / 2 * v;
    multiply(corner, v, w.transpose(), -1, 1);
    multiply(corner, w, v.transpose(), -1, 1);
    const auto rows = Window<double>(result.vectors).block(i + 1, 0, rest, size);
    multiply(rows, v, product(v.transpose(), rows), -1, 1);
  }
  for (Index i = 0; i < size; ++i) result.values[i] = a(i, i);
  return beside;
}

void rotate_rows(Matrix& vectors, Index i, double c, double s) {
  double *upper = &vectors(i, 0), *lower = &vectors(i + 1, 0);
  Index j = 0;
  for (; j + kLanes <= vectors.cols(); j += kLanes) {
    const Lanes x = Lanes::Map(upper + j), y = Lanes::Map(lower + j);
    Lanes::Map(upper + j) = c * x + s * y;
    Lanes::Map(lower + j) = c * y - s * x;
  }
  for (; j < vectors.cols(); ++j) {
    const double x = upper[j], y = lower[j];
    upper[j] = c * x + s * y;
    lower[j] = c * y - s * x;
  }
}

// The matrix is scaled, so the squares cannot overflow; the slow way is only for their underflow.
double length_of(double x, double y) {
  const double squares = x * x + y * y;
  return squares > 1e-280 ? std::sqrt(squares) : std::hypot(x, y);
}

// One step on rows `first` to `last`: a rotation makes a bulge, and the others chase it out.
void qr_step(Spectrum& result, Vector& e, Index first, Index last) {
  Vector& d = result.values;
  const double half_gap = (d[last - 1] - d[last]) / 2, link = e[last - 1];
  const double shift =
      d[last] - link * link / (half_gap + std::copysign(std::hypot(half_gap, link), half_gap));
  double x = d[first] - shift, bulge = e[first];
  for (Index i = first; i < last && bulge != 0; ++i) {
    const double length = length_of(x, bulge), c = x / length, s = bulge / length;
    if (i > first) e[i - 1] = length;
    const double gap = d[i + 1] - d[i], moved = s * (s * gap + 2 * c * e[i]);
    d[i] += moved;
    d[i + 1] -= moved;
    x = e[i] = c * s * gap + (c * c - s * s) * e[i];
    if (i + 1 < last) {
      bulge = s * e[i + 1];
      e[i + 1] *= c;
    }
    rotate_rows(result.vectors, i, c, s);
  }
}

}  // namespace

Spectrum spectrum(Matrix a) {
  const Index size = a.rows();
  double scale = std::numeric_limits<double>::min();
  for (double entry : std::span(a.data(), a.size())) {
    if (!std::isfinite(entry)) throw SingularMatrix();
    scale = std::max(scale, std::abs(entry));
  }
  a /= scale;

  Spectrum result{Vector(size), Matrix::Zero(size, size)};
  for (Index i = 0; i < size; ++i) result.vectors(i, i) = 1;
  Vector beside = tridiagonalise(a, result);
  const auto is_linked = [&](Index i) {
    const double neighbours = std::abs(result.values[i]) + std::abs(result.values[i + 1]);
    return std::abs(beside[i]) > kEpsilon * (neighbours + kEpsilon);
  };
  for (Index last = size - 1, steps = 0; last > 0;) {
    Index first = last;
    while (first > 0 && is_linked(first - 1)) --first;
    if (first == last) {
      --last;
    } else {
      checkpoint();
      if (++steps > kMaxStepsPerValue * size) throw SingularMatrix();
      qr_step(result, beside, first, last);
    }
  }
  result.values *= scale;
  return result;
}

}  // namespace endcap
