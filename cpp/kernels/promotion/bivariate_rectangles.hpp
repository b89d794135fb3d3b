// Rectangle probabilities of two standard normals, to a relative 1e-9 even in the tails.
#pragma once

#include "runtime/parallel.hpp"

namespace endcap {

// For a correlation r >= 0 write X = a U + b V and Y = a U - b V, with U and V independent,
// a^2 = (1 + r) / 2 and b^2 = (1 - r) / 2. Given V, the rectangle is an interval of U whose ends
// move at b / a <= 1, so the integral over V is smooth between two kinks however near r is to 1.
//
// lower and upper are (n, 2), and may be infinite. Returns (n).
Array<1> bivariate_rectangles(Input<2> lower, Input<2> upper, double correlation,
                              const Execution& execution);

}  // namespace endcap
