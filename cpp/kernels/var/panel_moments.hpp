// All that a linear system's estimators need to know of a panel.
#pragma once

#include "runtime/checks.hpp"

namespace endcap {

// For N units and p = m + k columns: m regressors (the constant is not one), then k series.
// Cross-products are centred so that a large level costs no digits.
struct Moments {
  Input<1> counts;   // (N)
  Input<2> means;    // (N, p)
  Input<3> scatter;  // (N, p, p)

  Index units() const { return counts.size(); }

  // `free` (m, k) says which regressor enters which equation.
  void require_match(Input<2, bool> free) const {
    const Index columns = free.shape[0] + free.shape[1];
    require(units() > 0 && free.size() > 0, "there must be a unit, a regressor and an equation");
    require_shape("means", means, {units(), columns});
    require_shape("scatter", scatter, {units(), columns, columns});
  }
};

}  // namespace endcap
