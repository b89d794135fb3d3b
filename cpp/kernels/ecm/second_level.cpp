#include "kernels/ecm/second_level.hpp"

#include <cmath>

#include "runtime/checks.hpp"

namespace endcap {

EcmCoefficients::EcmCoefficients(const EcmPosterior& posterior, Index brands, Input<2> start)
    : effects_(start.shape[0]),
      terms_(start.shape[1]),
      prior_precisions_(posterior.coefficient_precisions.data),
      moderators_(brands, terms_),
      projected_(brands, effects_ * (effects_ + 1) / 2 * terms_),
      linear_(brands, effects_),
      sums_(terms_, projected_.cols()),
      gaussian_(Matrix::Zero(start.size(), start.size() + 1)),
      values_(effects_, terms_) {
  double* next = moderators_.data();
  for (const EcmGroup& group : posterior.groups) {
    next = std::ranges::copy(group.moderators, next).out;
  }
  assign(values_, [&](Index e, Index term) { return start[e][term]; });
}

void EcmCoefficients::store(double* values) const {
  for (Index e = 0; e < effects_; ++e) {
    for (Index term = 0; term < terms_; ++term) *values++ = values_(e, term)[0];
  }
}

void EcmCoefficients::add(Packs of_means, Index lane) {
  const Index size = of_means.columns, n = size / effects_, pairs = projected_.cols() / terms_;
  entries_.resize(n * pairs, n);
  double* next = entries_.data();
  for (Index i = 0; i < n; ++i) {
    for (Index e = 0; e < effects_; ++e) {
      const Index r = e * n + i;
      linear_(added_ + i, e) = of_means(size, r)[lane];
      for (Index c = e * n; c < size; ++c) *next++ = of_means(std::max(r, c), std::min(r, c))[lane];
    }
  }
  multiply({&projected_(added_, 0), n * pairs, terms_, terms_, 1}, entries_,
           Operand(moderators_).block(added_, 0, n, terms_));
  added_ += n;
}

void EcmCoefficients::draw(Packs normals) {
  const Index size = effects_ * terms_;
  const Window<double> gaussian(gaussian_);
  const Operand by_term = Operand(moderators_).transpose();
  added_ = 0;
  multiply(sums_, by_term, projected_);
  for (Index e = 0, used = 0; e < effects_; used += size - terms_ * e++) {
    const Index first = e * terms_, width = size - first;
    gaussian_.block(first, first, terms_, width) = sums_.middleCols(used, width);
    multiply(gaussian.block(first, size, terms_, 1), by_term,
             Operand(linear_).block(0, e, linear_.rows(), 1));
  }

  // Cholesky's method by rows, which also solves for the last column.
  for (Index k = 0; k < size; ++k) {
    const Index rest = size + 1 - k;
    gaussian(k, k) += prior_precisions_[k];
    multiply(gaussian.block(k, k, 1, rest), gaussian.block(0, k, k, 1).transpose(),
             gaussian.block(0, k, k, rest), -1, 1);
    if (!(gaussian(k, k) > 0)) throw SingularMatrix();
    gaussian_.row(k).tail(rest) *= 1 / std::sqrt(gaussian(k, k));
  }
  Vector drawn(size);
  for (Index k = size; k-- > 0;) {
    const Index rest = size - 1 - k;
    const double known = gaussian_.row(k).segment(k + 1, rest).dot(drawn.tail(rest));
    drawn[k] = (gaussian(k, size) + normals(k, 0)[0] - known) / gaussian(k, k);
  }
  assign(values_, [&](Index e, Index term) { return drawn[e * terms_ + term]; });
}

}  // namespace endcap
