#include "linalg/pack_algebra.hpp"

namespace endcap {
namespace {

// The side of a square of sums that stays in registers, of which AVX-512 has twice as many.
constexpr Index kPackTile = kLanes == 8 ? 4 : 3;
using PackTile = Pack[kPackTile][kPackTile];

// The top left corner of a b. Past an edge, the last row or column is repeated.
ENDCAP_INLINE void corner_product(PackTile& sums, const Packs& a, const Packs& b) {
  const Pack *left[kPackTile], *right[kPackTile];
  for (Index i = 0; i < kPackTile; ++i) {
    left[i] = a.data + std::min(i, a.rows - 1) * a.row_step;
    right[i] = b.data + std::min(i, b.columns - 1) * b.column_step;
    for (Index j = 0; j < kPackTile; ++j) sums[i][j] = 0.0;
  }
  for (Index k = 0, across = 0, down = 0; k < a.columns;
       ++k, across += a.column_step, down += b.row_step) {
    for (Index i = 0; i < kPackTile; ++i) {
      for (Index j = 0; j < kPackTile; ++j) sums[i][j] += left[i][across] * right[j][down];
    }
  }
}

template <bool Add>
void tiled_product(Packs result, Packs a, Packs b) {
  for (Index top = 0; top < a.rows; top += kPackTile) {
    for (Index left = 0; left < b.columns; left += kPackTile) {
      const Index height = a.rows - top, width = b.columns - left;
      PackTile sums;
      corner_product(sums, a.block(top, 0, height, a.columns), b.block(0, left, b.rows, width));
      for (Index i = 0; i < kPackTile; ++i) {
        for (Index j = 0; j < kPackTile; ++j) {
          if (i >= height || j >= width) continue;
          Pack& target = result(top + i, left + j);
          target = Add ? target + sums[i][j] : sums[i][j];
        }
      }
    }
  }
}

// Finishes `width` columns from `first` on, given the `depth` finished pivots. If they are pivots
// themselves, the top tile is factored and the tiles under it are solved against it.
template <bool Pivots>
void finish_panel(Packs a, Index first, Index width, Index depth) {
  const Packs across = a.block(first, 0, width, depth).transpose();
  const Packs corner = a.block(first, first, width, width);
  Pack reciprocals[kPackTile] = {};
  for (Index top = first; top < a.rows; top += kPackTile) {
    const Index height = a.rows - top;
    PackTile sums;
    corner_product(sums, a.block(top, 0, height, depth), across);
    for (Index i = 0; i < kPackTile; ++i) {
      if (i >= height) break;
      Pack* row = &a(top + i, first);
      for (Index j = 0; j < kPackTile; ++j) {
        if (j >= width || (j > i && top == first)) break;
        Pack value = row[j] - sums[i][j];
        if constexpr (Pivots) {
          for (Index k = 0; k < j; ++k) value -= sums[i][k] * corner(j, k);
          if (i == j && top == first) reciprocals[j] = 1.0 / sqrt(value);
          sums[i][j] = value *= reciprocals[j];
        }
        row[j] = value;
      }
    }
  }
}

}  // namespace

void fill(Packs result, Pack value) {
  assign(result, [&](Index, Index) { return value; });
}

void copy(Packs result, Packs source) { assign(result, source); }

void set_product(Packs result, Packs a, Packs b) { tiled_product<false>(result, a, b); }

void add_product(Packs result, Packs a, Packs b) { tiled_product<true>(result, a, b); }

Pack inner(Packs a, Packs b) {
  Pack total = 0.0;
  for (Index r = 0; r < a.rows; ++r) {
    Pack row = 0.0;
    for (Index c = 0; c < a.columns; ++c) row += a(r, c) * b(r, c);
    total += row;
  }
  return total;
}

void eliminate(Packs a, Index pivots) {
  for (Index first = 0; first < pivots; first += kPackTile) {
    finish_panel<true>(a, first, std::min(kPackTile, pivots - first), first);
  }
  for (Index first = pivots; first < a.columns; first += kPackTile) {
    finish_panel<false>(a, first, std::min(kPackTile, a.columns - first), pivots);
  }
}

void draw_eliminated(Packs gaussian, Index pivots, const Pack* normals, Pack* values) {
  for (Index j = 0; j < pivots; ++j) values[j] = gaussian(gaussian.columns, j) + normals[j];
  for (Index i = gaussian.columns; i-- > 0;) {
    const Pack* row = &gaussian(i, 0);
    const Pack value = i < pivots ? values[i] /= row[i] : values[i];
    for (Index j = std::min(i, pivots); j-- > 0;) values[j] -= row[j] * value;
  }
}

void take_root(Packs a) {
  eliminate(a, a.columns);
  for (Index r = 0; r < a.rows; ++r) {
    for (Index c = r + 1; c < a.columns; ++c) a(r, c) = 0.0;
  }
}

void invert_root(Packs result, Packs root) {
  for (Index r = 0; r < root.rows; ++r) {
    const Pack reciprocal = 1.0 / root(r, r);
    for (Index c = 0; c < root.rows; ++c) {
      Pack value = r == c ? 1.0 : 0.0;
      for (Index k = c; k < r; ++k) value -= root(r, k) * result(k, c);
      result(r, c) = value * reciprocal;
    }
  }
}

Pack log_diagonal(Packs root) {
  constexpr Index kFactors = 16;  // Few enough that their product stays in range.
  Pack total = 0.0;
  for (Index first = 0; first < root.columns; first += kFactors) {
    Pack factors = 1.0;
    for (Index i = first; i < std::min(first + kFactors, root.columns); ++i) factors *= root(i, i);
    total += log(factors);
  }
  return total;
}

}  // namespace endcap
