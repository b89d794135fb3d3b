#include "kernels/assortment/shock_filter.hpp"

#include "linalg/product.hpp"

namespace endcap {

Matrix ShockFilter::whiten(const Matrix& columns, const Vector& precisions, double persistence,
                           double variance) {
  const Index periods = columns.rows();
  persistence_ = persistence, renewal_ = variance * (1 - persistence * persistence);
  innovations_.resize(periods, columns.cols());
  variances_.resize(periods), weights_.resize(periods);
  Matrix weighted(periods, columns.cols());
  Eigen::RowVectorXd state = Eigen::RowVectorXd::Zero(columns.cols());
  for (Index t = 0; t < periods; ++t) {
    variances_[t] = variance;
    weights_[t] = precisions[t] / (1 + precisions[t] * variance);
    innovations_.row(t) = columns.row(t) - state;
    weighted.row(t) = weights_[t] * innovations_.row(t);
    state = persistence * (state + variance * weighted.row(t));
    variance = persistence * persistence * variance / (1 + precisions[t] * variance) + renewal_;
  }
  return product(innovations_.transpose(), weighted);
}

ShockFilter::Smoothed ShockFilter::smooth(const Matrix& columns, const Vector& coefficients) const {
  const Index periods = columns.rows();
  Vector residual(coefficients.size() + 1);
  residual << -coefficients, 1;
  Smoothed found{Vector(periods), Vector(periods), Vector(periods)};
  double pull = 0, information = 0;  // what the later periods say of the state
  for (Index t = periods - 1; t >= 0; --t) {
    const double surprise = innovations_.row(t).dot(residual), weight = weights_[t];
    const double gain = persistence_ * variances_[t] * weight, kept = persistence_ - gain;
    found.squares += renewal_ * pull * pull;
    found.freedom += renewal_ * information;
    found.scores[t] = weight * surprise - gain * pull;
    found.curvatures[t] = weight + gain * gain * information;
    pull = weight * surprise + kept * pull;
    information = weight + kept * kept * information;
    found.slow[t] = columns.row(t).dot(residual) - surprise + variances_[t] * pull;
  }
  return found;
}

}  // namespace endcap
