// A system of regressions fitted to a panel, at four degrees of pooling.
#pragma once

#include <string>

#include "kernels/shared/swamy.hpp"
#include "kernels/var/panel_moments.hpp"

namespace endcap {

enum class Pooling {
  kUnit,      // each unit alone; the pooled figure is their mean
  kConstant,  // one set of coefficients, by feasible GLS
  kFixed,     // the same, with an intercept a unit
  kRandom,    // Swamy's random coefficients
};

Pooling pooling_named(const std::string& name);

struct PooledEstimator {
  Pooling pooling;
  bool errors_by_unit;
  Dispersion dispersion;
  Input<2, bool> free;  // (m, k)  false where a regressor is left out of an equation
  Input<1> shrinkage;   // (N)     rows' worth of the pooled error covariance added to a unit's own
};

// Coefficients have the constant in their first row, and a column an equation.
struct PooledFit {
  Array<2> coefficients;       // (1 + m, k)
  Array<3> unit_coefficients;  // (N, 1 + m, k)  predictors, where they are random
  Array<2> sigma;              // (k, k)         the pooled covariance of the residuals
  Array<3> unit_sigma;         // (N, k, k)      the covariances that weighted the units
};

PooledFit pooled_fit(const Moments& moments, const PooledEstimator& estimator);

}  // namespace endcap
