// Gauss's quadrature rules, from the recurrences of their polynomials.
#pragma once

#include "linalg/matrix.hpp"

namespace endcap {

struct QuadratureRule {
  Vector nodes, weights;
};

// For the mean of f over [0, 1].
QuadratureRule gauss_legendre(Index points);

// For the integral of exp(-s) f(s) over s > 0.
QuadratureRule gauss_laguerre(Index points);

}  // namespace endcap
