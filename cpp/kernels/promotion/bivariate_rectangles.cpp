#include "kernels/promotion/bivariate_rectangles.hpp"

#include <utility>

#include "kernels/promotion/quadrature.hpp"
#include "kernels/shared/normal.hpp"
#include "runtime/checks.hpp"

namespace endcap {
namespace {

constexpr double kLastDeviate = 40;  // Beyond it, the density underflows.

double bivariate_rectangle(std::array<double, 2> low, std::array<double, 2> high, double r) {
  static const QuadratureRule rule = gauss_legendre(16);
  if (r < 0) low[1] = -std::exchange(high[1], -low[1]);
  if (!(low[0] < high[0] && low[1] < high[1])) return 0;
  const double a = std::sqrt((1 + std::abs(r)) / 2), b = std::sqrt((1 - std::abs(r)) / 2);
  if (b == 0) return normal_interval(std::max(low[0], low[1]), std::min(high[0], high[1]));

  const auto where = [&](double x, double y) {
    return std::clamp((x - y) / (2 * b), -kLastDeviate, kLastDeviate);
  };
  std::array cuts{where(low[0], high[1]), where(low[0], low[1]), where(high[0], high[1]),
                  where(high[0], low[1])};
  std::ranges::sort(cuts);

  double total = 0;
  const auto add_panel = [&](double from, double to) {
    const double nearest = std::clamp(0.0, from, to);
    if (normal_pdf(nearest) < 1e-17 * total) return;
    for (Index piece = 0; piece < 3; ++piece) {
      const double start = std::max(from, cuts[piece]);
      const double width = std::min(to, cuts[piece + 1]) - start;
      for (Index n = 0; width > 0 && n < rule.nodes.size(); ++n) {
        const double v = start + width * rule.nodes[n];
        total += width * rule.weights[n] * normal_pdf(v) *
                 normal_interval(std::max(low[0] - b * v, low[1] + b * v) / a,
                                 std::min(high[0] - b * v, high[1] + b * v) / a);
      }
    }
  };
  for (double v = 0; v < kLastDeviate; ++v) add_panel(v, v + 1), add_panel(-v - 1, -v);
  return std::min(total, 1.0);
}

}  // namespace

Array<1> bivariate_rectangles(Input<2> lower, Input<2> upper, double correlation,
                              const Execution& execution) {
  require_shape("lower", lower, {lower.shape[0], 2});
  require_shape("upper", upper, lower.shape);
  require(std::abs(correlation) <= 1, "the correlation must lie between -1 and 1");
  Array<1> probabilities({lower.shape[0]});
  parallel_for(probabilities.size(), execution, [&]() -> Worker {
    return [&](Index i) {
      const auto finite = [](Input<1> pair) {
        return std::array{std::clamp(pair[0], -kLastDeviate, kLastDeviate),
                          std::clamp(pair[1], -kLastDeviate, kLastDeviate)};
      };
      probabilities[i] = bivariate_rectangle(finite(lower[i]), finite(upper[i]), correlation);
    };
  });
  return probabilities;
}

}  // namespace endcap
