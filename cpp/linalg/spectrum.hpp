// The eigenvalues and eigenvectors of a symmetric matrix.
#pragma once

#include "linalg/matrix.hpp"

namespace endcap {

// A = vectors' diag(values) vectors, in no particular order.
struct Spectrum {
  Vector values;
  Matrix vectors;  // one a row
};

// Throws SingularMatrix if the iteration does not settle, as when A is not finite.
Spectrum spectrum(Matrix a);

}  // namespace endcap
