// The Python records that several kernels take, read field by field.
#pragma once

#include "bindings/convert.hpp"
#include "kernels/pooled_fit.hpp"

namespace endcap {

inline Moments read_moments(py::handle moments) {
  return {field<1>(moments, "counts"), field<2>(moments, "means"), field<3>(moments, "scatter")};
}

inline PooledEstimator read_estimator(py::handle estimator) {
  return {pooling_named(estimator.attr("pooling").cast<std::string>()),
          estimator.attr("errors_by_unit").cast<bool>(),
          dispersion_named(estimator.attr("dispersion").cast<std::string>()),
          field<2, bool>(estimator, "free"), field<1>(estimator, "shrinkage")};
}

}  // namespace endcap
