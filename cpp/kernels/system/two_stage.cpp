#include "kernels/system/two_stage.hpp"

#include <cmath>

#include "linalg/cholesky.hpp"
#include "linalg/product.hpp"
#include "runtime/checks.hpp"
#include "runtime/parallel.hpp"
#include "simd/lanes.hpp"

namespace endcap {

struct TwoStage::Workspace {
  Matrix projected;           // (series, R): the values' products with the projections
  Matrix residuals;           // (G, rows)
  Matrix half;                // (Q, R): the covariance with only its rows transformed
  std::vector<Matrix> gains;  // (p, l) an equation: (C'C)^-1 C'
};

TwoStage::TwoStage(const ProjectedSystem& system) : system_(system) {
  const Index count = system.sizes.shape[0], n = rows();
  require(count >= 1 && system.sizes.shape[1] == 3, "sizes must have three numbers an equation");
  Index exogenous = 0, width = 0;
  for (Index e = 0; e < count; ++e) {
    const Index k = system.sizes[e][0], p = system.sizes[e][1], l = system.sizes[e][2];
    require(k >= 0 && p >= 0 && l >= p && std::max(k, l) <= system.projections.shape[1] && k + p,
            "an equation needs a regressor, and an instrument for each endogenous one");
    equations_.push_back({k, p, l, exogenous, endogenous_, width, exogenous + endogenous_});
    exogenous += k, endogenous_ += p, width += k + l;
  }
  const auto& offsets = system.offsets;
  require(
      units() >= 1 && offsets[0] == 0 && offsets[units()] == n && std::ranges::is_sorted(offsets),
      "offsets must rise from 0 to the number of rows");
  require_shape("exogenous", system.exogenous, {n, exogenous});
  require_shape("projections", system.projections, {n, width});
  require_shape("estimated", system.estimated, {units(), exogenous + endogenous_});
  require_shape("freedom", system.freedom, {units(), count});

  grams_ = Array<3>({units(), width, width});
  for (Index i = 0; i < units(); ++i) {
    const auto own = matrix(system.projections).middleRows(offsets[i], offsets[i + 1] - offsets[i]);
    multiply(matrix(grams_[i]), own.transpose(), own);
    longest_ = std::max(longest_, own.rows());
  }
}

TwoStageFit TwoStage::blank_fit() const {
  const Index size = coefficients(), count = std::ssize(equations_);
  return {Array<2>({units(), size}), Array<3>({units(), size, size}),
          Array<3>({units(), count, count})};
}

std::shared_ptr<TwoStage::Workspace> TwoStage::workspace() const {
  auto work = std::make_shared<Workspace>();
  work->projected.resize(series(), grams_.shape[1]);
  work->residuals.resize(std::ssize(equations_), longest_);
  work->half.resize(coefficients(), grams_.shape[1]);
  for (const Equation& equation : equations_) work->gains.emplace_back(equation.p, equation.l);
  return work;
}

void TwoStage::estimate(Index unit, Input<2> values, Workspace& work, TwoStageFit& fit) const {
  const Index length = values.shape[0], count = std::ssize(equations_);
  multiply(work.projected, matrix(values).transpose(),
           matrix(system_.projections).middleRows(system_.offsets[unit], length));
  const auto freedom = system_.freedom[unit];
  auto sigma = matrix(fit.sigma[unit]);
  for (Index e = 0; e < count; ++e) {
    solve(unit, e, values, work, fit.estimates[unit].data + equations_[e].coefficient);
    for (Index f = 0; f <= e; ++f) {
      const double sum = work.residuals.row(e).head(length).dot(work.residuals.row(f).head(length));
      sigma(e, f) = sigma(f, e) = sum / std::sqrt(freedom[e] * freedom[f]);
    }
  }
  fill_covariance(unit, work, fit);
}

void TwoStage::solve(Index unit, Index equation, Input<2> values, Workspace& work,
                     double* slopes) const {
  const auto [k, p, l, exogenous, endogenous, projection, coefficient] = equations_[equation];
  const Index length = values.shape[0], y = endogenous_ + equation;
  auto outer = Vector::Map(slopes, k), inner = Vector::Map(slopes + k, p);
  outer = work.projected.row(y).segment(projection, k).transpose();
  if (p > 0) {
    Matrix relevance = work.projected.block(endogenous, projection + k, p, l);  // C'
    const bool* estimated = system_.estimated[unit].data + coefficient + k;
    for (Index j = 0; j < p; ++j) relevance.row(j) *= estimated[j];
    Matrix normal(p, p);
    for (Index j = 0; j < p; ++j) {
      for (Index i = 0; i < p; ++i) normal(j, i) = relevance.row(j).dot(relevance.row(i));
      normal(j, j) += !estimated[j];
    }
    Matrix& gain = work.gains[equation] = Cholesky(std::move(normal)).solve(std::move(relevance));
    for (Index j = 0; j < p; ++j) {
      inner[j] = gain.row(j).dot(work.projected.row(y).segment(projection + k, l));
      outer -= inner[j] * work.projected.row(endogenous + j).segment(projection, k).transpose();
    }
  }

  for (Index t = 0; t < length; ++t) {
    const double* row = values[t].data;
    const double* regressors = system_.exogenous[system_.offsets[unit] + t].data + exogenous;
    Lanes explained = Lanes::Zero();
    for_each_register(outer.size(), [&](Index i, FirstLanes part) {
      explained += part.load(regressors + i) * part.load(slopes + i);
    });
    double residual = row[y] - explained.sum();
    for (Index j = 0; j < p; ++j) residual -= inner[j] * row[endogenous + j];
    work.residuals(equation, t) = residual;
  }
}

// The estimates are M F'y for the projections F, so their covariance is M F'F M' times sigma, block
// by block. M differs from a selection only by a term of rank p.
void TwoStage::fill_covariance(Index unit, Workspace& work, TwoStageFit& fit) const {
  const Index size = coefficients(), count = std::ssize(equations_);
  const auto gram = matrix(grams_[unit]);
  auto result = matrix(fit.covariances[unit]);
  for (Index e = 0; e < count; ++e) {
    const auto [k, p, l, exogenous, endogenous, projection, at] = equations_[e];
    std::copy_n(gram.data() + projection * gram.cols(), k * gram.cols(), &work.half(at, 0));
    if (p == 0) continue;
    multiply(work.half.middleRows(at + k, p), work.gains[e], gram.middleRows(projection + k, l));
    multiply(work.half.middleRows(at, k),
             work.projected.block(endogenous, projection, p, k).transpose(),
             work.half.middleRows(at + k, p), -1, 1);
  }
  for (Index f = 0; f < count; ++f) {
    const auto [k, p, l, exogenous, endogenous, projection, at] = equations_[f];
    for (Index a = 0, e = 0; a < size; ++a) {
      if (e + 1 < count && a == equations_[e + 1].coefficient) ++e;
      const double sigma = fit.sigma[unit][e][f], *source = &work.half(a, projection);
      double *outer = &result(a, at), *inner = outer + k;
      for (Index j = 0; j < p; ++j) {
        inner[j] = 0;
        for (Index z = 0; z < l; ++z) inner[j] += sigma * work.gains[f](j, z) * source[k + z];
      }
      const Equation& own = equations_[f];
      for_each_register(own.k, [&](Index i, FirstLanes part) {
        Lanes value = sigma * part.load(source + i);
        for (Index j = 0; j < own.p; ++j) {
          value -= inner[j] * part.load(&work.projected(own.endogenous + j, own.projection + i));
        }
        part.store(outer + i, value);
      });
    }
  }
}

TwoStageFit two_stage(const ProjectedSystem& system, Input<2> values) {
  const TwoStage solver(system);
  require_shape("values", values, {solver.rows(), solver.series()});
  TwoStageFit fit = solver.blank_fit();
  const auto work = solver.workspace();
  for (Index i = 0; i < solver.units(); ++i) {
    checkpoint();
    const Index first = system.offsets[i], length = system.offsets[i + 1] - first;
    solver.estimate(i, {values[first].data, {length, solver.series()}}, *work, fit);
  }
  return fit;
}

}  // namespace endcap
