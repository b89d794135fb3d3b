// Two-stage least squares in each unit of a panel, for a system of equations.
#pragma once

#include <cstdint>
#include <memory>

#include "runtime/array.hpp"

namespace endcap {

// What stays the same whatever the endogenous values are, for N units, n rows and G equations.
// Equation e has k exogenous regressors X, p endogenous ones D and l outside instruments. Its Q_e
// coefficients are those of X, then those of D.
struct ProjectedSystem {
  Input<2, std::int64_t> sizes;    // (G, 3)  k, p and l
  Input<1, std::int64_t> offsets;  // (N + 1) each unit's share of the rows, which may be empty
  Input<2> exogenous;              // (n, sum k)
  // (n, sum k + l): X (X'X)^-1, then an orthonormal basis B of what the instruments add to X. The
  // columns that a unit lacks are zero.
  Input<2> projections;
  Input<2, bool> estimated;  // (N, Q); a D that is not estimated is left out of that unit
  Input<2> freedom;          // (N, G) rows less coefficients
};

struct TwoStageFit {
  Array<2> estimates;    // (N, Q)
  Array<3> covariances;  // (N, Q, Q), across equations too
  Array<3> sigma;        // (N, G, G), of the errors
};

// With C = B'D, the slopes of D are (C'C)^-1 C'B'y, and those of X come from regressing what D
// leaves of y. Threads can share one of these; each needs a workspace of its own.
class TwoStage {
 public:
  struct Workspace;

  explicit TwoStage(const ProjectedSystem& system);

  Index units() const { return system_.offsets.size() - 1; }
  Index rows() const { return system_.exogenous.shape[0]; }
  Index coefficients() const { return system_.estimated.shape[1]; }
  // The columns of `values`: every equation's D, then every equation's y.
  Index series() const { return endogenous_ + std::ssize(equations_); }

  TwoStageFit blank_fit() const;
  std::shared_ptr<Workspace> workspace() const;

  // Fills in one unit of `fit` from its own rows of the values.
  void estimate(Index unit, Input<2> values, Workspace& work, TwoStageFit& fit) const;

 private:
  struct Equation {
    Index k, p, l;
    Index exogenous, endogenous, projection, coefficient;  // where each of its parts begins
  };

  void solve(Index unit, Index equation, Input<2> values, Workspace& work, double* slopes) const;
  void fill_covariance(Index unit, Workspace& work, TwoStageFit& fit) const;

  ProjectedSystem system_;
  std::vector<Equation> equations_;
  Index endogenous_ = 0, longest_ = 0;
  Array<3> grams_;  // each unit's cross-products of the projections
};

// `values` is (n, sum p + G).
TwoStageFit two_stage(const ProjectedSystem& system, Input<2> values);

}  // namespace endcap
