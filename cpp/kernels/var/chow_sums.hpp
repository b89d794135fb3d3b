// The residual sums of squares that Chow's tests compare.
#pragma once

#include "kernels/var/panel_moments.hpp"

namespace endcap {

// Three nested least-squares fits, a row each: common coefficients, an intercept a unit, and every
// unit alone. A regressor that adds nothing in a unit is skipped there and not counted, so stores
// whose prices never move stay in the test.
struct ChowSums {
  Array<2> squares;     // (3, k)
  Array<2> parameters;  // (3, k)
};

ChowSums chow_sums(const Moments& moments, Input<2, bool> free);

}  // namespace endcap
