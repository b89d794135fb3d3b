#include "kernels/swamy.hpp"

#include <cmath>

#include "support/checks.hpp"
#include "support/cholesky.hpp"
#include "support/parallel.hpp"
#include "support/product.hpp"
#include "support/spectrum.hpp"

namespace endcap {
namespace {

bool is_positive_definite(const Matrix& a) {
  try {
    const Cholesky attempt(a);
    return true;
  } catch (const SingularMatrix&) {
    return false;
  }
}

Matrix without_negative_eigenvalues(const Matrix& a) {
  Spectrum parts = spectrum(a);
  for (Index i = 0; i < a.rows(); ++i) {
    parts.vectors.row(i) *= std::sqrt(std::max(parts.values[i], 0.0));
  }
  return product(parts.vectors.transpose(), parts.vectors);
}

Matrix dispersion(Input<2> estimates, Input<3> covariances, Dispersion rule) {
  const auto [units, size] = estimates.shape;
  Vector mean = Vector::Zero(size);
  for (Index i = 0; i < units; ++i) mean += vector(estimates[i]);
  mean /= static_cast<double>(units);
  const Matrix deviations = matrix(estimates).rowwise() - mean.transpose();
  Matrix sample(size, size);
  multiply(sample, deviations.transpose(), deviations, 1 / static_cast<double>(units - 1));
  Matrix excess = sample;
  for (Index i = 0; i < units; ++i) excess -= matrix(covariances[i]) / static_cast<double>(units);

  switch (rule) {
    case Dispersion::kClip:
      return without_negative_eigenvalues(excess);
    case Dispersion::kSwamy:
      return is_positive_definite(excess) ? excess : sample;
    case Dispersion::kDiagonal:
      return excess.diagonal().cwiseMax(0.0).asDiagonal();
    case Dispersion::kBeckKatz:
      return is_positive_definite(excess) ? excess : Matrix::Zero(size, size);
    case Dispersion::kSample:
      break;
  }
  return sample;
}

}  // namespace

Dispersion dispersion_named(const std::string& name) {
  if (name == "clip") return Dispersion::kClip;
  if (name == "swamy") return Dispersion::kSwamy;
  if (name == "sample") return Dispersion::kSample;
  if (name == "diagonal") return Dispersion::kDiagonal;
  if (name == "beck_katz") return Dispersion::kBeckKatz;
  throw std::invalid_argument("unknown dispersion rule: " + name);
}

SwamyFit swamy(Input<2> estimates, Input<3> covariances, Dispersion rule) {
  const auto [units, size] = estimates.shape;
  require(units >= 2 && size >= 1, "there must be at least two units and one coefficient");
  require_shape("covariances", covariances, {units, size, size});

  SwamyFit fit{Array<1>({size}), to_array(dispersion(estimates, covariances, rule)),
               Array<2>({units, size})};
  const auto spread = matrix(fit.dispersion);
  auto mean = vector(fit.mean);

  std::vector<Matrix> weights;
  Matrix weight_sum = Matrix::Zero(size, size);
  for (Index i = 0; i < units; ++i) {
    checkpoint();
    weights.push_back(Cholesky(matrix(covariances[i]) + spread).inverse());
    weight_sum += weights[i];
    multiply(mean, weights[i], vector(estimates[i]), 1, 1);
  }
  mean = Cholesky(std::move(weight_sum)).solve_vector(mean);

  for (Index i = 0; i < units; ++i) {
    const Vector surprise = vector(estimates[i]) - mean;
    vector(fit.predictors[i]) = mean;
    multiply(vector(fit.predictors[i]), spread, product(weights[i], surprise), 1, 1);
  }
  return fit;
}

}  // namespace endcap
