#include "kernels/shared/swamy.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <cmath>

#include "linalg/cholesky.hpp"
#include "linalg/lane_inverses.hpp"
#include "linalg/product.hpp"
#include "runtime/checks.hpp"
#include "runtime/parallel.hpp"
#include "simd/lanes.hpp"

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

// R such that R'R is A with its negative eigenvalues set to zero.
Matrix positive_root(const Matrix& a) {
  if (!a.allFinite()) throw SingularMatrix();
  checkpoint();
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> parts(Eigen::MatrixXd(a.transpose()));
  if (parts.info() != Eigen::Success) throw SingularMatrix();
  const Vector roots = parts.eigenvalues().cwiseMax(0.0).cwiseSqrt();
  return roots.asDiagonal() * parts.eigenvectors().transpose();
}

Matrix without_negative_eigenvalues(const Matrix& a) {
  const Matrix root = positive_root(a);
  return product(root.transpose(), root);
}

// With noise = L L', clips L^-1 excess L^-T, whose eigenvalues are the same in any units.
Matrix clipped_against(const Matrix& noise, const Matrix& excess) {
  const Eigen::LLT<Matrix> factor(noise);
  if (factor.info() != Eigen::Success) throw SingularMatrix();
  const Matrix root = factor.matrixL();
  Matrix whitened = excess;
  factor.matrixL().solveInPlace(whitened);
  whitened.transposeInPlace();
  factor.matrixL().solveInPlace(whitened);
  const Matrix half = product(positive_root(whitened), root.transpose());
  return product(half.transpose(), half);
}

// `noise` is mean(V_i), and `excess` is `sample` less that.
Matrix by_rule(const Matrix& sample, const Matrix& noise, const Matrix& excess, Dispersion rule) {
  const Index size = sample.rows();
  switch (rule) {
    case Dispersion::kClip:
      return clipped_against(noise, excess);
    case Dispersion::kUnscaledClip:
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

Matrix dispersion(Input<2> estimates, Input<3> covariances, Dispersion rule) {
  const auto [units, size] = estimates.shape;
  Vector mean = Vector::Zero(size);
  for (Index i = 0; i < units; ++i) mean += vector(estimates[i]);
  mean /= static_cast<double>(units);
  const Matrix deviations = matrix(estimates).rowwise() - mean.transpose();
  Matrix sample(size, size);
  multiply(sample, deviations.transpose(), deviations, 1 / static_cast<double>(units - 1));
  Matrix excess = sample, noise = Matrix::Zero(size, size);
  for (Index i = 0; i < units; ++i) {
    excess -= matrix(covariances[i]) / static_cast<double>(units);
    noise += matrix(covariances[i]) / static_cast<double>(units);
  }
  return by_rule(sample, noise, excess, rule);
}

// One where an estimate counts toward the dispersion, else zero.
Matrix informative(Input<3> covariances, const PartialPooling& pooling) {
  const auto [units, size] = pooling.estimated.shape;
  Matrix counted = Matrix::Zero(units, size);
  std::vector<double> variances;
  for (Index a = 0; a < size; ++a) {
    const auto variance = [&](Index i) { return covariances.data[(i * size + a) * size + a]; };
    variances.clear();
    for (Index i = 0; i < units; ++i) {
      if (!pooling.estimated[i][a]) continue;
      counted(i, a) = 1;
      if (std::isfinite(pooling.trim)) variances.push_back(variance(i));
    }
    if (variances.empty()) continue;
    if (!std::isfinite(Vector::Map(variances.data(), variances.size()).sum())) {
      throw SingularMatrix();
    }
    const auto quartile = variances.begin() + variances.size() / 4;
    std::ranges::nth_element(variances, quartile);
    for (Index i = 0; i < units; ++i) counted(i, a) *= variance(i) <= pooling.trim * *quartile;
  }
  return counted;
}

// Entry (a, b) is divided by the geometric mean of the two counts, which keeps S semidefinite.
Matrix partial_dispersion(Input<2> estimates, Input<3> covariances, const PartialPooling& pooling) {
  const auto [units, size] = estimates.shape;
  const Matrix counted = informative(covariances, pooling);
  Matrix deviations(units, size), shares(units, size);
  std::vector<Index> kept;
  for (Index a = 0; a < size; ++a) {
    double count = 0, sum = 0;
    for (Index i = 0; i < units; ++i) {
      count += counted(i, a), sum += counted(i, a) * estimates[i][a];
    }
    if (count >= 2) kept.push_back(a);
    count = std::max(count, 2.0);
    const double mean = sum / count, scale = 1 / std::sqrt(count - 1), share = 1 / std::sqrt(count);
    for (Index i = 0; i < units; ++i) {
      deviations(i, a) = counted(i, a) * (estimates[i][a] - mean) * scale;
      shares(i, a) = counted(i, a) * share;
    }
  }
  const Matrix sample = product(deviations.transpose(), deviations);
  Matrix noise(size, size), spread = Matrix::Zero(size, size);
  for (Index a = 0; a < size; ++a) {
    for_each_register(a + 1, [&](Index b, FirstLanes part) {
      Lanes total = Lanes::Zero();
      for (Index i = 0; i < shares.rows(); ++i) {
        total += shares(i, a) * part.load(&shares(i, b)) * part.load(&covariances[i][a][b]);
      }
      part.store(&noise(a, b), total);
    });
  }
  for (Index a = 0; a < size; ++a) {
    for (Index b = 0; b < a; ++b) noise(b, a) = noise(a, b);
  }
  if (kept.empty()) return spread;
  const Matrix kept_sample = pick_square(sample.data(), size, kept);
  const Matrix kept_noise = pick_square(noise.data(), size, kept);
  const Matrix part = by_rule(kept_sample, kept_noise, kept_sample - kept_noise, pooling.rule);
  for (Index a = 0; a < part.rows(); ++a) {
    for (Index b = 0; b < part.cols(); ++b) spread(kept[a], kept[b]) = part(a, b);
  }
  return spread;
}

// W_i for the kLanes units from `first` on; zero for any beyond the last.
LaneMatrices lane_weights(Input<3> covariances, const Matrix& spread, Input<2, bool> estimated,
                          Index first) {
  const auto [units, size] = estimated.shape;
  const double* sources[kLanes];
  std::vector<Lanes> present(size);
  for (Index lane = 0; lane < kLanes; ++lane) {
    const Index i = std::min(first + lane, units - 1);
    sources[lane] = covariances[i].data;
    for (Index a = 0; a < size; ++a) present[a][lane] = first + lane < units && estimated[i][a];
  }
  LaneMatrices weights(size);
  for (Index a = 0; a < size; ++a) interleave(sources, a * size, a + 1, weights.row(a));
  // A coefficient that a unit lacks stands apart with a variance of one, which is then taken out.
  for (Index a = 0; a < size; ++a) {
    Lanes* row = weights.row(a);
    for (Index b = 0; b <= a; ++b) row[b] = (row[b] + spread(a, b)) * present[a] * present[b];
    row[a] += 1 - present[a];
  }
  weights.invert();
  for (Index a = 0; a < size; ++a) weights.row(a)[a] *= present[a];
  return weights;
}

// Row i is W_i (h_i - centre).
Matrix weighted_gaps(const std::vector<LaneMatrices>& weights, Input<2> estimates,
                     const Vector& centre) {
  const auto [units, size] = estimates.shape;
  Matrix result(units, size);
  std::vector<Lanes> gaps(size, Lanes::Zero()), weighted(size);
  for (Index first = 0; first < units; first += kLanes) {
    const Index lanes = std::min(kLanes, units - first);
    for (Index lane = 0; lane < lanes; ++lane) {
      for (Index a = 0; a < size; ++a) gaps[a][lane] = estimates[first + lane][a] - centre[a];
    }
    weights[first / kLanes].apply(gaps.data(), weighted.data());
    for (Index lane = 0; lane < lanes; ++lane) {
      for (Index a = 0; a < size; ++a) result(first + lane, a) = weighted[a][lane];
    }
  }
  return result;
}

}  // namespace

Dispersion dispersion_named(const std::string& name) {
  if (name == "clip") return Dispersion::kClip;
  if (name == "swamy") return Dispersion::kSwamy;
  if (name == "sample") return Dispersion::kSample;
  if (name == "diagonal") return Dispersion::kDiagonal;
  if (name == "beck_katz") return Dispersion::kBeckKatz;
  if (name == "unscaled_clip") return Dispersion::kUnscaledClip;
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

SwamyFit partial_swamy(Input<2> estimates, Input<3> covariances, const PartialPooling& pooling) {
  const auto [units, size] = estimates.shape;
  require(units >= 1 && size >= 1, "there must be a unit and a coefficient");
  require(pooling.trim >= 1, "trim must be at least one");
  require_shape("covariances", covariances, {units, size, size});
  require_shape("estimated", pooling.estimated, {units, size});

  const Matrix spread = partial_dispersion(estimates, covariances, pooling);
  std::vector<LaneMatrices> weights;
  std::vector<Lanes> sums(size * (size + 1) / 2, Lanes::Zero());
  for (Index first = 0; first < units; first += kLanes) {
    checkpoint();
    weights.push_back(lane_weights(covariances, spread, pooling.estimated, first));
    const Lanes* entry = weights.back().row(0);
    for (Lanes& sum : sums) sum += *entry++;
  }
  Matrix weight_sum(size, size);
  for (Index a = 0, next = 0; a < size; ++a) {
    for (Index b = 0; b <= a; ++b) weight_sum(a, b) = weight_sum(b, a) = sums[next++].sum();
    if (weight_sum(a, a) == 0) weight_sum(a, a) = 1;
  }

  Vector mean = Vector::Zero(size);
  const Matrix weighted = weighted_gaps(weights, estimates, mean);
  for (Index i = 0; i < units; ++i) mean += weighted.row(i).transpose();
  mean = Cholesky(std::move(weight_sum)).solve_vector(mean);

  SwamyFit fit{Array<1>({size}), to_array(spread), Array<2>({units, size})};
  vector(fit.mean) = mean;
  for (Index i = 0; i < units; ++i) vector(fit.predictors[i]) = mean;
  multiply(matrix(fit.predictors), weighted_gaps(weights, estimates, mean), spread, 1, 1);
  return fit;
}

}  // namespace endcap
