#include "kernels/var/chow_sums.hpp"

#include "kernels/var/kronecker_gls.hpp"
#include "linalg/product.hpp"

namespace endcap {
namespace {

// A regressor adds nothing where what is left of it is below these shares of its own variation
// and of the whole panel's.
constexpr double kOwnShare = 1e-9, kPanelShare = 1e-14;

// Eliminates the regressors that `equation` uses, leaving residual cross-products in the last
// rows and columns. Returns the number that added something.
double eliminate(Matrix& scatter, Input<2, bool> free, Index equation, const Vector& floor) {
  double rank = 0;
  for (Index r = 0; r < free.shape[0]; ++r) {
    if (!free[r][equation] || !(scatter(r, r) > floor[r])) continue;
    const Window<double> all(scatter);
    const Index rest = all.rows - r - 1;
    const Operand row = all.block(r, r + 1, 1, rest);
    multiply(all.block(r + 1, r + 1, rest, rest), row.transpose(), row, -1 / all(r, r), 1);
    ++rank;
  }
  return rank;
}

// Adds one regression with an intercept to a row of the sums.
void add_regression(const Matrix& scatter, Input<2, bool> free, const Vector& panel_variation,
                    Index model, ChowSums& sums) {
  const auto [m, k] = free.shape;
  const Vector floor = kOwnShare * scatter.diagonal() + kPanelShare * panel_variation;
  const bool same_regressors = all_free(free);
  Matrix left;
  double rank = 0;
  for (Index j = 0; j < k; ++j) {
    if (j == 0 || !same_regressors) {
      left = scatter;
      rank = eliminate(left, free, j, floor);
    }
    sums.squares[model][j] += left(m + j, m + j);
    sums.parameters[model][j] += 1 + rank;
  }
}

}  // namespace

ChowSums chow_sums(const Moments& moments, Input<2, bool> free) {
  moments.require_match(free);
  const auto [units, columns] = moments.means.shape;
  const Vector counts = vector(moments.counts);
  Vector centre(columns);
  multiply(centre, matrix(moments.means).transpose(), counts, 1 / counts.sum());
  Matrix within = Matrix::Zero(columns, columns), between = within;
  for (Index i = 0; i < units; ++i) {
    const Vector offset = vector(moments.means[i]) - centre;
    within += matrix(moments.scatter[i]);
    multiply(between, offset, offset.transpose(), counts[i], 1);
  }

  const Vector variation = within.diagonal() + between.diagonal();
  ChowSums sums{Array<2>({3, free.shape[1]}), Array<2>({3, free.shape[1]})};
  add_regression(within + between, free, variation, 0, sums);
  add_regression(within, free, variation, 1, sums);
  vector(sums.parameters[1]).array() += static_cast<double>(units - 1);
  for (Index i = 0; i < units; ++i) {
    add_regression(matrix(moments.scatter[i]), free, variation, 2, sums);
  }
  return sums;
}

}  // namespace endcap
