#include "kernels/var/pooled_fit.hpp"

#include "kernels/var/kronecker_gls.hpp"
#include "linalg/cholesky.hpp"
#include "linalg/lane_inverses.hpp"
#include "linalg/product.hpp"
#include "runtime/parallel.hpp"
#include "simd/lanes.hpp"

namespace endcap {
namespace {

// The `free` mask with a row for the constant on top.
Array<2, bool> with_constant(Input<2, bool> free) {
  Array<2, bool> mask({free.shape[0] + 1, free.shape[1]});
  std::ranges::copy(free, std::fill_n(mask.data, free.shape[1], true));
  return mask;
}

double regressors_per_equation(Input<2, bool> free) {
  return static_cast<double>(std::ranges::count(free, true)) / static_cast<double>(free.shape[1]);
}

Array<3> sum_over_units(Input<3> matrices) {
  Array<3> total({1, matrices.shape[1], matrices.shape[2]});
  const Index count = matrices.shape[0], size = total.size();
  for_each_register(size, [&](Index at, FirstLanes part) {
    Lanes sum = Lanes::Zero();
    for (Index i = 0; i < count; ++i) sum += part.load(matrices.data + i * size + at);
    part.store(total.data + at, sum);
  });
  return total;
}

Array<3> inverses(Input<3> matrices) {
  const Index count = matrices.shape[0], size = matrices.shape[1];
  Array<3> result({(count + kLanes - 1) / kLanes * kLanes, size, size});
  for (Index first = 0; first < count; first += kLanes) {
    const double* sources[kLanes];
    for (Index i = 0; i < kLanes; ++i) sources[i] = matrices[std::min(first + i, count - 1)].data;
    LaneMatrices lanes(size);
    for (Index a = 0; a < size; ++a) interleave(sources, a * size, a + 1, lanes.row(a));
    lanes.invert();
    for (Index a = 0; a < size; ++a) {
      const auto entry = [&](Index b) { return lanes.row(std::max(a, b))[std::min(a, b)]; };
      deinterleave(entry, size, result[first][a].data, size * size);
    }
  }
  result.shape[0] = count;
  return result;
}

// Least squares, equation by equation, from the cross-products of [Z Y].
Matrix least_squares(Input<2> products, Input<2, bool> free) {
  const auto [m, k] = free.shape;
  if (all_free(free)) {
    const auto top = matrix(products, m, m + k);
    return Cholesky(top.leftCols(m)).solve(top.rightCols(k));
  }
  Matrix slopes = Matrix::Zero(m, k);
  for (Index j = 0; j < k; ++j) {
    std::vector<Index> kept;
    for (Index r = 0; r < m; ++r) {
      if (free[r][j]) kept.push_back(r);
    }
    Vector values(kept.size());
    for (Index i = 0; i < values.size(); ++i) values[i] = products[kept[i]][m + j];
    values = Cholesky(pick_square(products.data, m + k, kept)).solve_vector(values);
    for (Index i = 0; i < values.size(); ++i) slopes(kept[i], j) = values[i];
  }
  return slopes;
}

// E_i'E_i for each unit, where E_i = Y_i - Z_i slopes.
Array<3> residual_scatter(Input<3> products, const Matrix& slopes) {
  const Index units = products.shape[0], m = slopes.rows(), k = slopes.cols();
  Array<3> scatter({units, k, k});
  Matrix half(k, m + k);  // E_i'[Z_i Y_i]
  for (Index i = 0; i < units; ++i) {
    std::copy_n(products[i][m].data, half.size(), half.data());
    multiply(half, slopes.transpose(), matrix(products[i], m, m + k), -1, 1);
    for (Index a = 0; a < k; ++a) std::copy_n(&half(a, m), k, scatter[i][a].data);
    multiply(matrix(scatter[i]), half.leftCols(m), slopes, -1, 1);
  }
  return scatter;
}

// Turns each unit's E_i'E_i into the error covariance that will weight it.
Array<3> error_covariances(Array<3> scatter, const Vector& freedom,
                           const PooledEstimator& estimator) {
  const Matrix pooled = matrix(sum_over_units(scatter)[0]) / freedom.sum();
  for (Index i = 0; i < freedom.size(); ++i) {
    auto sigma = matrix(scatter[i]);
    const double extra = estimator.shrinkage[i];
    if (estimator.errors_by_unit) {
      sigma = (sigma + extra * pooled) / (freedom[i] + extra);
    } else {
      sigma = pooled;
    }
  }
  return scatter;
}

// Writes the slopes under the intercept that takes them through `means`.
void place_through(Input<1> means, const Matrix& slopes, View<double, 2> coefficients) {
  const Index m = slopes.rows(), k = slopes.cols();
  std::copy_n(slopes.data(), m * k, coefficients[1].data);
  std::copy_n(means.data + m, k, coefficients[0].data);
  multiply(matrix(coefficients, 1, k), matrix(means, 1, m), slopes, -1, 1);
}

void average_units(PooledFit& fit) {
  const auto units = static_cast<double>(fit.unit_coefficients.shape[0]);
  vector(fit.coefficients) = vector(sum_over_units(fit.unit_coefficients)) / units;
}

// Two-step GLS with common coefficients, which it returns; the covariances go into `fit`.
// `rows` are each unit's rows less any intercept already taken out.
Matrix feasible_gls(Input<3> products, const Vector& rows, Input<2, bool> free,
                    const PooledEstimator& estimator, PooledFit& fit) {
  const Vector freedom = rows * (1 - regressors_per_equation(free) / rows.sum());
  const Array<3> total = sum_over_units(products);
  Matrix slopes = least_squares(total[0], free);
  fit.unit_sigma = error_covariances(residual_scatter(products, slopes), freedom, estimator);

  // With one error covariance and the same regressors throughout, GLS is least squares.
  if (estimator.errors_by_unit && products.shape[0] > 1) {
    slopes = matrix(kronecker_gls(products, inverses(fit.unit_sigma), free));
  } else if (!all_free(free)) {
    slopes = matrix(kronecker_gls(total, inverses(fit.unit_sigma.only(0)), free));
  }
  fit.sigma = to_array(matrix(residual_scatter(total, slopes)[0]) / freedom.sum());
  return slopes;
}

void fit_fixed(const Moments& moments, const PooledEstimator& estimator, PooledFit& fit) {
  const Vector rows = vector(moments.counts).array() - 1;
  const Matrix slopes = feasible_gls(moments.scatter, rows, estimator.free, estimator, fit);
  for (Index i = 0; i < moments.units(); ++i) {
    place_through(moments.means[i], slopes, fit.unit_coefficients[i]);
  }
  average_units(fit);
}

// The constant joins the regressors, and every column is measured from its grand mean.
void fit_constant(const Moments& moments, const PooledEstimator& estimator, PooledFit& fit) {
  const auto [units, columns] = moments.means.shape;
  const Vector counts = vector(moments.counts);
  const Array<1> centre({columns});
  multiply(vector(centre), matrix(moments.means).transpose(), counts, 1 / counts.sum());
  Array<3> products({units, columns + 1, columns + 1});
  Vector offset = Vector::Ones(columns + 1);
  for (Index i = 0; i < units; ++i) {
    offset.tail(columns) = vector(moments.means[i]) - vector(centre);
    multiply(matrix(products[i]), offset, offset.transpose(), counts[i]);
    matrix(products[i]).bottomRightCorner(columns, columns) += matrix(moments.scatter[i]);
  }

  const Matrix centred =
      feasible_gls(products, counts, with_constant(estimator.free), estimator, fit);
  place_through(centre, centred.bottomRows(centred.rows() - 1), fit.coefficients);
  matrix(fit.coefficients).row(0) += centred.row(0);
  for (Index i = 0; i < units; ++i) vector(fit.unit_coefficients[i]) = vector(fit.coefficients);
}

void fit_units(const Moments& moments, const PooledEstimator& estimator, PooledFit& fit) {
  const Index units = moments.units(), k = estimator.free.shape[1];
  const Vector freedom =
      vector(moments.counts).array() - 1 - regressors_per_equation(estimator.free);
  Array<3> scatter({units, k, k});
  const auto record = [&](Index i, const Matrix& slopes) {
    checkpoint();
    place_through(moments.means[i], slopes, fit.unit_coefficients[i]);
    vector(scatter[i]) = vector(residual_scatter(moments.scatter.only(i), slopes));
  };

  for (Index i = 0; i < units; ++i) {
    record(i, least_squares(moments.scatter[i], estimator.free));
  }
  Array<3> first_step(scatter.shape);
  vector(first_step) = vector(scatter);
  fit.unit_sigma = error_covariances(std::move(first_step), freedom, estimator);

  if (!all_free(estimator.free)) {
    const Array<3> precisions = inverses(fit.unit_sigma);
    for (Index i = 0; i < units; ++i) {
      record(i, matrix(kronecker_gls(moments.scatter.only(i), precisions.only(i), estimator.free)));
    }
  }
  fit.sigma = to_array(matrix(sum_over_units(scatter)[0]) / freedom.sum());
  average_units(fit);
}

// The covariance of unit i's own estimate. Its intercept is mean(y) - slopes' mean(z).
Matrix own_covariance(const Moments& moments, Index i, Input<3> sigma, Input<2, bool> free) {
  const auto [m, k] = free.shape;
  const auto means = moments.means[i];
  Matrix covariance = Matrix::Zero((1 + m) * k, (1 + m) * k);
  covariance.bottomRightCorner(m * k, m * k) =
      matrix(kronecker_covariance(moments.scatter.only(i), inverses(sigma.only(i)), free));
  for (Index r = 0; r < m; ++r) {
    covariance.topRows(k) -= means[r] * covariance.middleRows((1 + r) * k, k);
  }
  for (Index r = 0; r < m; ++r) {
    covariance.leftCols(k) -= means[r] * covariance.middleCols((1 + r) * k, k);
  }
  covariance.topLeftCorner(k, k) += matrix(sigma[i]) / moments.counts[i];
  return covariance;
}

void fit_random(const Moments& moments, const PooledEstimator& estimator, PooledFit& fit) {
  fit_units(moments, estimator, fit);
  const auto kept = free_positions(with_constant(estimator.free));
  const Index units = moments.units(), size = std::ssize(kept);
  Array<2> estimates({units, size});
  Array<3> covariances({units, size, size});
  for (Index i = 0; i < units; ++i) {
    checkpoint();
    for (Index j = 0; j < size; ++j) estimates[i][j] = fit.unit_coefficients[i].data[kept[j]];
    const Matrix covariance = own_covariance(moments, i, fit.unit_sigma, estimator.free);
    matrix(covariances[i]) = pick_square(covariance.data(), covariance.rows(), kept);
  }

  const SwamyFit pooled = swamy(estimates, covariances, estimator.dispersion);
  for (Index j = 0; j < size; ++j) {
    fit.coefficients.data[kept[j]] = pooled.mean[j];
    for (Index i = 0; i < units; ++i)
      fit.unit_coefficients[i].data[kept[j]] = pooled.predictors[i][j];
  }
}

}  // namespace

Pooling pooling_named(const std::string& name) {
  if (name == "unit") return Pooling::kUnit;
  if (name == "constant") return Pooling::kConstant;
  if (name == "fixed") return Pooling::kFixed;
  if (name == "random") return Pooling::kRandom;
  throw std::invalid_argument("unknown pooling: " + name);
}

PooledFit pooled_fit(const Moments& moments, const PooledEstimator& estimator) {
  moments.require_match(estimator.free);
  require_shape("shrinkage", estimator.shrinkage, {moments.units()});
  const auto [m, k] = estimator.free.shape;
  PooledFit fit{Array<2>({1 + m, k}), Array<3>({moments.units(), 1 + m, k}), {}, {}};
  switch (estimator.pooling) {
    case Pooling::kUnit:
      fit_units(moments, estimator, fit);
      break;
    case Pooling::kConstant:
      fit_constant(moments, estimator, fit);
      break;
    case Pooling::kFixed:
      fit_fixed(moments, estimator, fit);
      break;
    case Pooling::kRandom:
      fit_random(moments, estimator, fit);
      break;
  }
  return fit;
}

}  // namespace endcap
