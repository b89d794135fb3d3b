#include "kernels/promotion/quadrature.hpp"

#include <Eigen/Eigenvalues>
#include <cmath>

namespace endcap {
namespace {

// Golub and Welsch: the nodes are the eigenvalues of the recurrence's tridiagonal matrix. Weights
// come from the recurrence itself, because eigenvectors would lose the digits of the small ones.
QuadratureRule gauss_rule(Index points, double (*diagonal)(double), double (*beside)(double)) {
  Eigen::MatrixXd jacobi = Eigen::MatrixXd::Zero(points, points);
  for (Index i = 0; i < points; ++i) {
    jacobi(i, i) = diagonal(static_cast<double>(i));
    if (i > 0) jacobi(i, i - 1) = jacobi(i - 1, i) = beside(static_cast<double>(i));
  }
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> parts(jacobi, Eigen::EigenvaluesOnly);
  QuadratureRule rule{parts.eigenvalues(), Vector(points)};
  for (Index n = 0; n < points; ++n) {
    double previous = 0, current = 1, squares = 1;
    for (Index i = 1; i < points; ++i) {
      const double back = i > 1 ? jacobi(i - 1, i - 2) * previous : 0;
      previous = current;
      current = ((rule.nodes[n] - jacobi(i - 1, i - 1)) * current - back) / jacobi(i, i - 1);
      squares += current * current;
    }
    rule.weights[n] = 1 / squares;
  }
  return rule;
}

}  // namespace

QuadratureRule gauss_legendre(Index points) {
  return gauss_rule(
      points, [](double) { return 0.5; }, [](double i) { return i / std::sqrt(16 * i * i - 4); });
}

QuadratureRule gauss_laguerre(Index points) {
  return gauss_rule(points, [](double i) { return 2 * i + 1; }, [](double i) { return i; });
}

}  // namespace endcap
