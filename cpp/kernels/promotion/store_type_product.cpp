#include "kernels/promotion/store_type_product.hpp"

#include <cmath>

namespace endcap {
namespace {

// 1 / D is nearly linear in each e_c, so brands interact weakly, and a mix that is exact for
// products of a few serves any number.
constexpr Index kInteractionOrder = 4;
constexpr Index kMostLaguerrePoints = 20;

// Nodes s and weights w for which sum w exp(-s x) = 1 / x, for x within a factor sqrt(range) of 1.
QuadratureRule reciprocal_rule(double range) {
  static const std::vector<QuadratureRule> laguerre = [] {
    std::vector<QuadratureRule> rules;
    for (Index points = 1; points <= kMostLaguerrePoints; ++points) {
      QuadratureRule rule = gauss_laguerre(points);
      for (Index j = 0; j < points; ++j) rule.weights[j] *= std::exp(rule.nodes[j]);
      rules.push_back(std::move(rule));
    }
    return rules;
  }();
  // Laguerre's error falls by ((x - 1) / (x + 1))^2 with each point.
  const double edge = std::sqrt(std::isfinite(range) ? std::max(range, 1.001) : 1.001);
  const double points = std::ceil(std::log(1e9) / (2 * std::log1p(2 / (edge - 1))));
  if (points <= kMostLaguerrePoints) return laguerre[static_cast<std::size_t>(points) - 1];

  // A trapezoid rule in t, with s = exp(t - exp(-t)), grows only with the range's logarithm.
  constexpr double kFirst = -2.8, kStep = 0.45;
  const auto count = static_cast<Index>((std::log(20 * range) - kFirst) / kStep) + 2;
  QuadratureRule rule{Vector(count), Vector(count)};
  for (Index j = 0; j < count; ++j) {
    const double t = kFirst + kStep * static_cast<double>(j);
    rule.nodes[j] = std::exp(t - std::exp(-t)) / edge;
    rule.weights[j] = kStep * rule.nodes[j] * (1 + std::exp(-t));
  }
  return rule;
}

// exp(-x), floored where products of it would turn subnormal and slow.
Block decayed(const Block& x) { return exp(-min(x, 45)); }

}  // namespace

void TypeProduct::prepare(const double* marginals, std::span<const CellRange> brands,
                          Copula copula) {
  brands_ = brands;
  mix_ = store_mix(marginals, brands, copula, kInteractionOrder);
  for (auto* by_brand : {&least_, &factor_, &before_, &weighted_factor_, &weighted_before_}) {
    by_brand->resize(brands.size());
  }
  for (auto* by_cell : {&decay_, &partial_, &weighted_decay_, &partial_slope_}) {
    by_cell->resize(brands.back().end);
  }
}

double TypeProduct::cost() const {
  constexpr double kTypesPerCellAndNode = 1.55;  // measured, at the usual number of rates
  Index cells = 0;
  for (const auto [begin, end] : brands_) cells += end - begin;
  return kTypesPerCellAndNode * static_cast<double>(cells * mix_.weights.size());
}

template <class Use>
void TypeProduct::for_each_rate(const Block& base, const Block* e, Block* sums, Use use) {
  Block lowest = base, highest = base;
  for (std::size_t b = 0; b < brands_.size(); ++b) {
    Block most = least_[b] = e[brands_[b].begin];
    for (Index c = brands_[b].begin; c < brands_[b].end; ++c) {
      least_[b] = min(least_[b], e[c]), most = max(most, e[c]), sums[c] = 0;
    }
    lowest += least_[b], highest += most;
  }
  const Block unit = 1 / sqrt(lowest * highest);
  const QuadratureRule rule = reciprocal_rule(largest(highest / lowest));

  for (Index j = 0; j < rule.nodes.size(); ++j) {
    const Block rate = rule.nodes[j] * unit;
    for (std::size_t b = 0; b < brands_.size(); ++b) {
      for (Index c = brands_[b].begin; c < brands_[b].end; ++c) {
        decay_[c] = decayed(rate * (e[c] - least_[b])), partial_[c] = 0;
      }
    }
    const Block weight = use(rate, rule.weights[j] * unit * exp(-min(rate * lowest, 600)));
    for (const auto [begin, end] : brands_) {
      for (Index c = begin; c < end; ++c) sums[c] += weight * decay_[c] * partial_[c];
    }
  }
}

Block TypeProduct::reciprocals(const Block& base, const Block* e, Block* sums) {
  for_each_rate(base, e, sums, [&](const Block&, const Block& weight) {
    for (Index z = 0; z < mix_.weights.size(); ++z) {
      Block running = mix_.weights[z];
      for (std::size_t b = 0; b < brands_.size(); ++b) {
        Block factor = 0;
        for (Index c = brands_[b].begin; c < brands_[b].end; ++c) {
          factor += mix_.chances(c, z) * decay_[c];
        }
        factor_[b] = factor, before_[b] = running, running *= factor;
      }
      running = 1;
      for (std::size_t b = brands_.size(); b-- > 0;) {
        const Block others = before_[b] * running;
        for (Index c = brands_[b].begin; c < brands_[b].end; ++c) {
          partial_[c] += mix_.chances(c, z) * others;
        }
        running *= factor_[b];
      }
    }
    return weight;
  });
  return std::accumulate(sums + brands_[0].begin, sums + brands_[0].end, Block(0));
}

// Carries each product together with its part of N, like a number and its derivative.
Block TypeProduct::squares(const Block& base, const Block& base_weight, const Block* e,
                           const Block* n, Block* sums, Block& slope) {
  for_each_rate(base, e, sums, [&](const Block& rate, const Block& weight) {
    for (const auto [begin, end] : brands_) {
      for (Index c = begin; c < end; ++c) {
        weighted_decay_[c] = n[c] * decay_[c], partial_slope_[c] = 0;
      }
    }
    Block moved = 0;
    for (Index z = 0; z < mix_.weights.size(); ++z) {
      Block running = 1, weighted = base_weight;
      for (std::size_t b = 0; b < brands_.size(); ++b) {
        Block factor = 0, weighted_factor = 0;
        for (Index c = brands_[b].begin; c < brands_[b].end; ++c) {
          factor += mix_.chances(c, z) * decay_[c];
          weighted_factor += mix_.chances(c, z) * weighted_decay_[c];
        }
        factor_[b] = factor, weighted_factor_[b] = weighted_factor;
        before_[b] = running, weighted_before_[b] = weighted;
        weighted = weighted * factor + running * weighted_factor, running *= factor;
      }
      moved += mix_.weight_slopes[z] * weighted;
      running = mix_.weights[z], weighted = 0;
      for (std::size_t b = brands_.size(); b-- > 0;) {
        const Block others = before_[b] * running;
        const Block weighted_others = weighted_before_[b] * running + before_[b] * weighted;
        for (Index c = brands_[b].begin; c < brands_[b].end; ++c) {
          const Block term = n[c] * others + weighted_others;
          partial_[c] += mix_.chances(c, z) * term;
          partial_slope_[c] += mix_.chance_slopes(c, z) * term;
        }
        weighted = weighted * factor_[b] + running * weighted_factor_[b], running *= factor_[b];
      }
    }
    for (const auto [begin, end] : brands_) {
      for (Index c = begin; c < end; ++c) moved += decay_[c] * partial_slope_[c];
    }
    slope += weight * moved;
    return weight * rate;  // 1 / D^2 is the integral of s exp(-s D).
  });
  return std::accumulate(sums + brands_[0].begin, sums + brands_[0].end, Block(0));
}

}  // namespace endcap
