#include "kernels/var/kronecker_gls.hpp"

#include <optional>
#include <utility>

#include "linalg/cholesky.hpp"
#include "linalg/product.hpp"
#include "runtime/checks.hpp"
#include "runtime/parallel.hpp"

namespace endcap {
namespace {

constexpr double kTolerance = 1e-13;  // of the residual's norm, relative to its first value
constexpr Index kMaxIterations = 500;
constexpr Index kUsualIterations = 30;

// Where entry (a, b) of a symmetric matrix lies when its lower triangle is packed by rows.
Index packed(Index a, Index b) { return a >= b ? a * (a + 1) / 2 + b : b * (b + 1) / 2 + a; }

// A row for each matrix: the packed lower triangle of its leading `size` rows.
Matrix pack_triangles(Input<3> matrices, Index size) {
  Matrix rows(matrices.shape[0], packed(size, 0));
  for (Index i = 0; i < rows.rows(); ++i) {
    for (Index a = 0; a < size; ++a)
      std::copy_n(matrices[i][a].data, a + 1, &rows(i, packed(a, 0)));
  }
  return rows;
}

class NormalEquations {
 public:
  NormalEquations(Input<3> products, Input<3> precisions, Input<2, bool> free)
      : products_(products),
        precisions_(precisions),
        free_(free),
        units_(products.shape[0]),
        m_(free.shape[0]),
        k_(free.shape[1]) {
    require(units_ > 0 && k_ > 0, "there must be at least one unit and one equation");
    require_shape("products", products, {units_, m_ + k_, m_ + k_});
    require_shape("precisions", precisions, {units_, k_, k_});
  }

  Matrix solve() const {
    // Multiply-adds: a factorisation and its matrix, against the usual number of iterations.
    const double size = static_cast<double>(m_ * k_), units = static_cast<double>(units_);
    const double direct = size * size * (size / 6 + units / 4);
    if (direct > kUsualIterations * units * size * static_cast<double>(m_ + k_)) {
      if (auto solution = solve_iteratively()) return *solution;
    }
    return solve_directly();
  }

  Matrix covariance() const {
    if (units_ == 1 && all_free(free_)) return separable_covariance();
    const auto kept = free_positions(free_);
    const Matrix inverse = factorise(kept).inverse();
    Matrix result = Matrix::Zero(m_ * k_, m_ * k_);
    for (Index i = 0; i < inverse.rows(); ++i) {
      for (Index j = 0; j < inverse.cols(); ++j) result(kept[i], kept[j]) = inverse(i, j);
    }
    return result;
  }

 private:
  auto gram(Index i) const { return matrix(products_[i]).topLeftCorner(m_, m_); }

  Matrix right_side() const {
    Matrix sum = Matrix::Zero(m_, k_);
    for (Index i = 0; i < units_; ++i) {
      multiply(sum, matrix(products_[i]).topRightCorner(m_, k_), matrix(precisions_[i]), 1, 1);
    }
    return sum;
  }

  // Every entry is sum_i gram_i(r, s) P_i(a, b), so one product of packed triangles gives them all.
  Cholesky factorise(Positions kept) const {
    const Matrix sums =
        product(pack_triangles(products_, m_).transpose(), pack_triangles(precisions_, k_));
    const Index size = std::ssize(kept);
    std::vector<Index> regressor(size), equation(size);
    for (Index i = 0; i < size; ++i) regressor[i] = kept[i] / k_, equation[i] = kept[i] % k_;

    // Row i takes its entries from these rows and columns of `sums`, which change only with the
    // regressor and with the equation.
    std::vector<const double*> rows(size);
    std::vector<std::int32_t> columns(k_ * size);
    for (Index a = 0; a < k_; ++a) {
      for (Index j = 0; j < size; ++j) {
        columns[a * size + j] = static_cast<std::int32_t>(packed(a, equation[j]));
      }
    }
    Matrix normal(size, size);
    for (Index i = 0; i < size; ++i) {
      for (Index j = 0; j < size && (i == 0 || regressor[i] != regressor[i - 1]); ++j) {
        rows[j] = &sums(packed(regressor[i], regressor[j]), 0);
      }
      const std::int32_t* column = &columns[equation[i] * size];
      double* entries = &normal(i, 0);
      for (Index j = i - i % kPanelRows; j < size; ++j) entries[j] = rows[j][column[j]];
    }
    return Cholesky(std::move(normal));
  }

  Matrix solve_directly() const {
    const auto kept = free_positions(free_);
    const Matrix right = right_side();
    Vector values(kept.size());
    for (Index i = 0; i < values.size(); ++i) values[i] = right(kept[i]);
    values = factorise(kept).solve_vector(values);
    Matrix solution = Matrix::Zero(m_, k_);
    for (Index i = 0; i < values.size(); ++i) solution(kept[i]) = values[i];
    return solution;
  }

  // Conjugate gradients, preconditioned by the one Kronecker product of the units' sums.
  std::optional<Matrix> solve_iteratively() const {
    Matrix gram_sum = Matrix::Zero(m_, m_), precision_sum = Matrix::Zero(k_, k_);
    for (Index i = 0; i < units_; ++i) gram_sum += gram(i), precision_sum += matrix(precisions_[i]);
    // With exclusions, regressors that never meet in an equation may be collinear.
    if (!all_free(free_)) gram_sum.diagonal() *= 1 + 1e-8;
    const Matrix left = Cholesky(gram_sum).inverse(), right = Cholesky(precision_sum).inverse();
    Matrix mask(m_, k_);
    std::ranges::copy(free_, mask.data());
    const auto precondition = [&](const Matrix& x) -> Matrix {
      return mask.cwiseProduct(product(product(left, x), right));
    };

    Matrix solution = Matrix::Zero(m_, k_), residual = mask.cwiseProduct(right_side());
    Matrix direction = precondition(residual), blocks(m_, units_ * k_);
    double norm = residual.cwiseProduct(direction).sum();
    const double target = kTolerance * kTolerance * norm;
    for (Index iteration = 0; iteration < kMaxIterations; ++iteration) {
      if (norm <= target) return solution;
      checkpoint();
      for (Index i = 0; i < units_; ++i) {
        multiply(blocks.middleCols(i * k_, k_), gram(i), direction);
      }
      const Matrix image = mask.cwiseProduct(product(blocks, matrix(precisions_, units_ * k_, k_)));
      const double curvature = direction.cwiseProduct(image).sum();
      if (!(curvature > 0)) throw SingularMatrix();
      solution += norm / curvature * direction;
      residual -= norm / curvature * image;
      const Matrix preconditioned = precondition(residual);
      const double previous = std::exchange(norm, residual.cwiseProduct(preconditioned).sum());
      direction = preconditioned + norm / previous * direction;
    }
    return std::nullopt;
  }

  // The inverse of one Kronecker product is the product of the inverses.
  Matrix separable_covariance() const {
    const Matrix left = Cholesky(gram(0)).inverse();
    const Matrix right = Cholesky(matrix(precisions_[0])).inverse();
    Matrix result(m_ * k_, m_ * k_);
    for (Index r = 0; r < m_; ++r) {
      for (Index s = 0; s < m_; ++s) result.block(r * k_, s * k_, k_, k_) = left(r, s) * right;
    }
    return result;
  }

  Input<3> products_, precisions_;
  Input<2, bool> free_;
  Index units_, m_, k_;
};

}  // namespace

Array<2> kronecker_gls(Input<3> products, Input<3> precisions, Input<2, bool> free) {
  return to_array(NormalEquations(products, precisions, free).solve());
}

Array<2> kronecker_covariance(Input<3> products, Input<3> precisions, Input<2, bool> free) {
  return to_array(NormalEquations(products, precisions, free).covariance());
}

}  // namespace endcap
