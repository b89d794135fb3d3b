#include "kernels/cholesky.hpp"

#include <Eigen/Cholesky>

#include "support/checks.hpp"

namespace endcap {

Cholesky::Cholesky(Matrix a) : factor_(std::move(a)) {
  const Eigen::LLT<Eigen::Ref<Matrix>> in_place(factor_);
  if (in_place.info() != Eigen::Success || !factor_.diagonal().allFinite()) throw SingularMatrix();
}

Matrix Cholesky::solve(Matrix right_side) const {
  factor_.triangularView<Eigen::Lower>().solveInPlace(right_side);
  factor_.triangularView<Eigen::Lower>().transpose().solveInPlace(right_side);
  return right_side;
}

Vector Cholesky::solve_vector(Vector right_side) const {
  factor_.triangularView<Eigen::Lower>().solveInPlace(right_side);
  factor_.triangularView<Eigen::Lower>().transpose().solveInPlace(right_side);
  return right_side;
}

Matrix Cholesky::inverse() const { return solve(Matrix::Identity(factor_.rows(), factor_.cols())); }

}  // namespace endcap
