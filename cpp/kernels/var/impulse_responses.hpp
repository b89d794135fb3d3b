// How shocks travel through many VARs of one size, such as the draws of a bootstrap.
#pragma once

#include "runtime/parallel.hpp"

namespace endcap {

// With series as row vectors, y[0] is a row of `impacts` and y[t] = [y[t-1], ..., y[t-P]] A.
//
// lag_coefficients  (draws, P k, k)  the A
// impacts           (draws, shocks, k)
//
// Returns (shocks, k, horizon + 1, draws), so that the draws of one response lie together.
Array<4> impulse_responses(Input<3> lag_coefficients, Input<3> impacts, Index horizon,
                           const Execution& execution);

}  // namespace endcap
