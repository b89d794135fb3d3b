// Solving with a symmetric positive definite matrix, A = L L'.
#pragma once

#include "support/eigen.hpp"

namespace endcap {

// Only the lower triangle of A is read. Throws SingularMatrix where a pivot is not positive.
class Cholesky {
 public:
  explicit Cholesky(Matrix a);

  Matrix solve(Matrix right_side) const;
  Vector solve_vector(Vector right_side) const;
  Matrix inverse() const;

 private:
  Matrix factor_;
};

}  // namespace endcap
