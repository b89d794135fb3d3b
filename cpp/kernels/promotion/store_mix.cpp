// The integrand is a product of Gaussian steps of width cot t, and the trapezoid rule converges
// geometrically on it once its spacing is below that width. Far from every step the integrand is
// flat, so those nodes merge into one, and the count stays bounded as rho nears 1.
#include "kernels/promotion/store_mix.hpp"

#include "kernels/shared/normal.hpp"

namespace endcap {
namespace {

constexpr double kFactorReach = 7.5;  // of z, and of a step in units of its width
constexpr double kSpacing = 0.83;     // in standard deviations of the narrowest product
constexpr double kMergeBelow = 0.05;  // The spacing at which `lattice_mass` is exact to rounding.

struct FactorNode {
  double z, weight;
};

// The trapezoid rule's total weight strictly inside two midpoints, by Euler and Maclaurin.
double lattice_mass(double from, double to, double spacing) {
  const double h2 = spacing * spacing;
  const auto correction = [&](double x) {
    if (std::isinf(x)) return 0.0;
    return normal_pdf(x) * x * h2 * (1.0 / 24 - 7 * h2 * (x * x - 3) / 5760);
  };
  return normal_interval(from, to) + correction(to) - correction(from);
}

// `steps` are sorted and `reach` wide on each side. With no spacing, only the flats are left.
std::vector<FactorNode> merged_nodes(const std::vector<double>& steps, double reach,
                                     double spacing) {
  std::vector<FactorNode> nodes;
  double covered = -INFINITY;
  const auto add_flat = [&](double to) {
    const double middle = (std::max(covered, -50.0) + std::min(to, 50.0)) / 2;
    if (covered < to) nodes.push_back({middle, lattice_mass(covered, to, spacing)});
    covered = std::max(covered, to);
  };
  for (double step : steps) {
    add_flat(spacing > 0 ? (std::floor((step - reach) / spacing) - 0.5) * spacing : step);
    for (double k = std::round(covered / spacing + 0.5); covered < step + reach; ++k) {
      nodes.push_back({k * spacing, spacing * normal_pdf(k * spacing)});
      covered = (k + 0.5) * spacing;
    }
  }
  add_flat(INFINITY);
  return nodes;
}

std::vector<FactorNode> factor_nodes(const Vector& cuts, double sine, double cosine, Index order) {
  if (sine == 0) return {{0, 1}};
  const double spacing = kSpacing * cosine / std::hypot(cosine, std::sqrt(order) * sine);
  if (spacing < kMergeBelow) {
    std::vector<double> steps;
    for (double cut : cuts) {
      if (std::abs(cut) < 2 * kFactorReach) steps.push_back(cut / sine);
    }
    std::ranges::sort(steps);
    return merged_nodes(steps, kFactorReach * cosine / sine, spacing);
  }
  std::vector<FactorNode> nodes;
  const double last = std::ceil(kFactorReach / spacing);
  for (double k = -last; k <= last; ++k) {
    nodes.push_back({k * spacing, spacing * normal_pdf(k * spacing)});
  }
  return nodes;
}

// Each cell's upper threshold, from whichever tail is smaller.
Vector upper_cuts(const double* marginals, std::span<const CellRange> brands) {
  Vector cuts = Vector::Constant(brands.back().end, INFINITY);
  for (const auto [begin, end] : brands) {
    for (Index c = begin; c + 1 < end; ++c) {
      const double below = std::accumulate(marginals + begin, marginals + c + 1, 0.0);
      const double above = std::accumulate(marginals + c + 1, marginals + end, 0.0);
      cuts[c] = below < above ? normal_quantile(below) : -normal_quantile(above);
    }
  }
  return cuts;
}

// Rounds values below 1e-18 or so to zero, before their products turn subnormal and slow.
Block flushed(const Block& x) { return (x + 0.01) - 0.01; }

StoreMix gaussian_mix(const double* marginals, std::span<const CellRange> brands, double rho,
                      Index order) {
  const double sine = std::sqrt(rho), cosine = std::sqrt(1 - rho);
  const Vector cuts = upper_cuts(marginals, brands);
  const std::vector<FactorNode> nodes = factor_nodes(cuts, sine, cosine, order);
  const Index count = std::ssize(nodes);
  StoreMix mix{Vector(count), Vector::Zero(count), Matrix(cuts.size(), count),
               Matrix(cuts.size(), count)};

  Vector factors(count);
  for (Index n = 0; n < count; ++n) factors[n] = nodes[n].z, mix.weights[n] = nodes[n].weight;

  for (Index first = 0; first < count; first += kBlock) {
    const Block z = Block::load(&factors[first], count - first);
    for (const auto [begin, end] : brands) {
      Block below = 0, below_slope = 0;
      for (Index c = begin; c < end; ++c) {
        Block upto = cuts[c] > 0 ? 1 : 0, upto_slope = 0;
        if (std::isfinite(cuts[c])) {
          const Block distance = (cuts[c] - sine * z) / std::max(cosine, 1e-100);
          upto = normal_cdf(distance);
          if (sine * cosine > 0) {
            const Block density = normal_pdf(0) * exp(-0.5 * min(distance * distance, 1e3));
            upto_slope = density * (cuts[c] * sine - z) / (cosine * cosine);
          }
        }
        max(flushed(upto - below), 0).store(&mix.chances(c, first), count - first);
        flushed(upto_slope - below_slope).store(&mix.chance_slopes(c, first), count - first);
        below = upto, below_slope = upto_slope;
      }
    }
  }
  return mix;
}

}  // namespace

StoreMix store_mix(const double* marginals, std::span<const CellRange> brands, Copula copula,
                   Index order) {
  if (brands.size() == 1) copula = {0, false};  // One brand has nothing to go together with.
  if (!copula.is_mixture) return gaussian_mix(marginals, brands, copula.rho, order);

  const StoreMix together = gaussian_mix(marginals, brands, 1, order);
  const Index cells = together.chances.rows(), count = together.weights.size();
  const double slope = 2 * std::sqrt(copula.rho * (1 - copula.rho));
  StoreMix mix{Vector(count + 1), Vector(count + 1), Matrix(cells, count + 1),
               Matrix::Zero(cells, count + 1)};
  for (Index n = 0; n <= count; ++n) {
    const bool apart = n == count;
    mix.weights[n] = apart ? 1 - copula.rho : copula.rho * together.weights[n];
    mix.weight_slopes[n] = apart ? -slope : slope * together.weights[n];
    for (const auto [begin, end] : brands) {
      for (Index c = begin; c < end; ++c) {
        mix.chances(c, n) = apart ? marginals[c] : together.chances(c, n);
      }
    }
  }
  return mix;
}

}  // namespace endcap
