// Generalised least squares over one product's periods, whose errors are a slow autoregression
// plus independent noise. A Kalman filter makes the cost linear in the periods.
#pragma once

#include "linalg/matrix.hpp"

namespace endcap {

class ShockFilter {
 public:
  // `columns` is (T, Q + 1): the regressors, then the response. `precisions` (T) are those of the
  // noise, and zero where nothing was seen. Returns the columns' cross-products C' V^-1 C.
  Matrix whiten(const Matrix& columns, const Vector& precisions, double persistence,
                double variance);

  struct Smoothed {
    Vector slow;                // the autoregression
    Vector scores, curvatures;  // V^-1 times the residuals, and the diagonal of V^-1
    double squares = 0;         // of its standardised innovations
    double freedom = 0;         // how many of those the data determine
  };
  // Smooths what these coefficients leave of the response last whitened.
  Smoothed smooth(const Matrix& columns, const Vector& coefficients) const;

 private:
  Matrix innovations_;
  Vector variances_, weights_;  // of the predicted state, and the innovations' precisions
  double persistence_ = 0, renewal_ = 0;
};

}  // namespace endcap
