// Solving with a symmetric positive definite matrix, A = U'U.
#pragma once

#include "linalg/matrix.hpp"

namespace endcap {

// Only the upper triangle of A counts, and the entries left of each diagonal block of kPanelRows
// need not be set. Throws SingularMatrix where a pivot is not positive.
class Cholesky {
 public:
  explicit Cholesky(Matrix a);

  Matrix solve(Matrix right_side) const;
  Vector solve_vector(Vector right_side) const;
  Matrix inverse() const;

 private:
  Matrix factor_;  // U; what lies below its diagonal means nothing
};

}  // namespace endcap
