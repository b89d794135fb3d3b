#include "kernels/shared/normal.hpp"

#include <limits>

namespace endcap {
namespace {

constexpr double kFarthestDeviate = 37.4, kRarestProbability = 1e-303;

// A smooth function of x in [low, high], as a polynomial in 1 / (x + shift) scaled to [-1, 1].
// It interpolates at Chebyshev's points when first used, so no table of digits is needed.
class TailPolynomial {
 public:
  TailPolynomial(double (*function)(double), double low, double high, double shift)
      : shift_(shift),
        scale_(2 / (1 / (low + shift) - 1 / (high + shift))),
        offset_(1 - scale_ / (low + shift)) {
    std::array<double, kTerms> values, previous{}, current{1};  // Chebyshev polynomials, by power
    for (Index i = 0; i < kTerms; ++i)
      values[i] = function(scale_ / (wave(1, i) - offset_) - shift);
    for (Index order = 0; order < kTerms; ++order) {
      const double twice = order == 0 ? 1 : 2;
      double weight = 0;
      for (Index i = 0; i < kTerms; ++i) weight += twice * values[i] * wave(order, i) / kTerms;
      for (Index p = 0; p < kTerms; ++p) {
        powers_[p] += weight * current[p];
        previous[p] = (p > 0 ? twice * current[p - 1] : 0) - previous[p];
      }
      std::swap(previous, current);
    }
  }

  Block operator()(const Block& x) const {
    const Block t = scale_ / (x + shift_) + offset_;
    Block value = powers_.back();
    for (Index p = kTerms - 1; p-- > 0;) value = value * t + powers_[p];
    return value;
  }

 private:
  static constexpr Index kTerms = 22;

  static double wave(Index order, Index point) {
    const auto turns = static_cast<double>(order * (2 * point + 1) % (4 * kTerms));
    return std::cos(std::numbers::pi * turns / (2 * kTerms));
  }

  double shift_, scale_, offset_;
  std::array<double, kTerms> powers_{};
};

// P(Z > x) exp(x^2 / 2), by Laplace's continued fraction where the product would lose digits.
double scaled_tail(double x) {
  if (x < 3) return normal_cdf(-x) * std::exp(x * x / 2);
  double fraction = x;
  for (int depth = 200; depth > 0; --depth) fraction = x + depth / fraction;
  return normal_pdf(0) / fraction;
}

// With r = sqrt(-2 ln p), the quantile of p is this less r.
double quantile_excess(double r) { return r + normal_quantile(std::exp(-r * r / 2)); }

}  // namespace

double normal_quantile(double probability) {
  if (probability > 0.5) return -normal_quantile(1 - probability);
  if (probability <= 0) return -std::numeric_limits<double>::infinity();
  probability = std::max(probability, kRarestProbability);
  // Newton's method on the concave ln(cdf) rises to the root from any point below it.
  double x = -std::sqrt(-2 * std::log(probability));
  for (int iteration = 0; iteration < 20; ++iteration) {
    const double cdf = normal_cdf(x), step = std::log(probability / cdf) * cdf / normal_pdf(x);
    x += step;
    if (std::abs(step) < 1e-9) break;  // The error is now its square.
  }
  return x;
}

Block normal_cdf(const Block& x) {
  static const TailPolynomial scaled(scaled_tail, 0, kFarthestDeviate, 4);
  const Block distance = min(abs(x), kFarthestDeviate);
  const Block tail = exp(-0.5 * distance * distance) * scaled(distance);
  const Block upper = clamp(x * 1e300, 0, 1);
  return tail + upper * (1 - 2 * tail);
}

Block normal_quantile(const Block& probability) {
  static const TailPolynomial excess(quantile_excess, 1.17, kFarthestDeviate, 3);
  const Block r = sqrt(-2 * log(max(min(probability, 1 - probability), kRarestProbability)));
  return (r - excess(r)) * clamp((probability - 0.5) * 1e300, -1, 1);
}

}  // namespace endcap
