// Linear algebra on kLanes small matrices at once. Nothing here throws or allocates: a matrix that
// is not positive definite turns its own lane to NaN.
#pragma once

#include <vector>

#include "linalg/product.hpp"
#include "simd/pack.hpp"

namespace endcap {

using Packs = Window<Pack>;

// A window that owns its memory, zero at first.
class PackMatrix : public Packs {
 public:
  // An odd distance between rows spreads a column over the whole cache.
  PackMatrix(Index height, Index width)
      : Packs(nullptr, height, width, width | 1, 1), storage_(height * row_step, Pack(0.0)) {
    data = storage_.data();
  }
  PackMatrix(PackMatrix&&) = default;

 private:
  std::vector<Pack> storage_;
};

// Sets each entry to value(row, column).
template <class Function>
ENDCAP_INLINE void assign(Packs result, Function value) {
  for (Index r = 0; r < result.rows; ++r) {
    for (Index c = 0; c < result.columns; ++c) result(r, c) = value(r, c);
  }
}

void fill(Packs result, Pack value);
void copy(Packs result, Packs source);

// result = a b, and result += a b. The result must overlap neither.
void set_product(Packs result, Packs a, Packs b);
void add_product(Packs result, Packs a, Packs b);

// The sum of the products of matching entries.
Pack inner(Packs a, Packs b);

// Cholesky's method on the lower triangle, stopped after `pivots` columns. Those columns become the
// factor's, and the rest the Schur complement. Rows below the square are right-hand sides.
//
// A "Gaussian" is such a matrix: the precision of a normal vector, above one row that holds the
// precision times the mean. Elimination leaves the Gaussian of the remaining values' marginal.
void eliminate(Packs a, Index pivots);

// Draws the first `pivots` values of an eliminated Gaussian, given the rest.
void draw_eliminated(Packs gaussian, Index pivots, const Pack* normals, Pack* values);

// Overwrites a matrix with its lower Cholesky root.
void take_root(Packs a);

// The inverse of a lower triangular matrix.
void invert_root(Packs result, Packs root);

// The logarithm of the product of the diagonal.
Pack log_diagonal(Packs root);

}  // namespace endcap
