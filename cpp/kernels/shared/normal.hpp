// The standard normal distribution, accurate in relative terms far into both tails.
#pragma once

#include <cmath>
#include <numbers>

#include "simd/block.hpp"

namespace endcap {

inline double normal_pdf(double x) {
  return std::exp(-x * x / 2) * std::numbers::inv_sqrtpi / std::numbers::sqrt2;
}

inline double normal_cdf(double x) { return std::erfc(-x / std::numbers::sqrt2) / 2; }

// P(lower < Z < upper), as a difference of the tails that are small; zero if the range is empty.
inline double normal_interval(double lower, double upper) {
  if (!(lower < upper)) return 0;
  return lower > 0 ? normal_cdf(-lower) - normal_cdf(-upper)
                   : normal_cdf(upper) - normal_cdf(lower);
}

// Infinite at 0 and at 1.
double normal_quantile(double probability);

// The same on several registers at once, which keeps a polynomial's chain of steps from stalling.
// The cdf is good to a relative 1e-13, and the quantile to 1e-11. Neither is ever infinite.
Block normal_cdf(const Block& x);
Block normal_quantile(const Block& probability);

}  // namespace endcap
