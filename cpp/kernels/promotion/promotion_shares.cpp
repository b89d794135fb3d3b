#include "kernels/promotion/promotion_shares.hpp"

#include <memory>

#include "kernels/promotion/store_type_product.hpp"
#include "kernels/promotion/store_type_tree.hpp"

namespace endcap {
namespace {

constexpr double kLargestUtility = 300;  // so that a denominator's square is finite
constexpr double kMostTypes = 2e7;

void check_demand(const PromotionDemand& demand) {
  const Index cells = demand.marginals.size(), brands = demand.brand_tastes.size();
  const auto [rows, draws] = demand.tastes.shape;
  require_offsets(demand.week_offsets, brands);
  require_shape("brand_offsets", demand.brand_offsets, {brands + 1});
  require_offsets(demand.brand_offsets, cells);
  require_shape("features", demand.features, {cells, demand.features.shape[1]});
  require_shape("mean_utilities", demand.mean_utilities, {cells});
  require_shape("normals", demand.normals, demand.tastes.shape);
  require_shape("root_entries", demand.root_entries, {demand.root_entries.shape[0], 2});
  require(draws > 0 && demand.features.shape[1] <= rows, "tastes need a draw, and a row a feature");
  const auto within = [&](Index least) {
    return [&, least](Index i) { return least <= i && i < rows; };
  };
  require(std::ranges::all_of(demand.brand_tastes, within(-1)) &&
              std::ranges::all_of(demand.root_entries, within(0)),
          "brand_tastes and root_entries must name rows of the tastes");
  require_shares(demand.marginals, demand.copula);
}

// The draws, block by block, so that all of a block's rows lie together. The last is padded.
struct DrawBlocks {
  explicit DrawBlocks(const PromotionDemand& demand)
      : rows(demand.tastes.shape[0]),
        draws(demand.tastes.shape[1]),
        count((draws + kBlock - 1) / kBlock) {
    for (Index first = 0; first < draws; first += kBlock) {
      present.push_back(clamp(static_cast<double>(draws - first) - Block::counting(), 0, 1));
      for (Index r = 0; r < rows; ++r) {
        tastes.push_back(Block::load(&demand.tastes[r][first], draws - first));
        normals.push_back(Block::load(&demand.normals[r][first], draws - first));
      }
    }
  }

  Index rows, draws, count;
  std::vector<Block> tastes, normals, present;
};

// One thread's work on one week at a time: the shares, then any weighted sums of their slopes.
class Week {
 public:
  Week(const PromotionDemand& demand, const DrawBlocks& blocks)
      : demand_(demand), blocks_(blocks), taste_slopes_(blocks.tastes.size()) {}

  Index first = 0, cells = 0;
  std::vector<double> shares;

  void integrate(Index week) {
    lay_out(week);
    exponentials_.resize(blocks_.count * cells), reciprocals_.resize(blocks_.count * cells);
    totals_.assign(cells, Block(0));
    for (Index k = 0; k < blocks_.count; ++k) {
      Block *e = &exponentials_[k * cells], *sums = &reciprocals_[k * cells];
      exponentiate(k, e);
      Block base = 1;
      for (Index c : uniform_) base += e[c];
      const Block everywhere = types_ ? types_->reciprocals(base, e, sums) : 1 / base;
      for (Index c : uniform_) sums[c] = everywhere;
      for (Index c = 0; c < cells; ++c) totals_[c] += e[c] * sums[c];
      if (mixed_.size() > 4) checkpoint();
    }
    shares.resize(cells);
    for (Index c = 0; c < cells; ++c) shares[c] = mean(totals_[c]);
  }

  // Writes the slopes of sum_c weights[c] share_c.
  void differentiate(const std::vector<double>& weights, double* utility_slopes,
                     double* parameter_slopes) {
    totals_.assign(cells, Block(0)), weighted_.resize(cells), squares_.resize(cells);
    Block angle_slope = 0;
    for (Index k = 0; k < blocks_.count; ++k) {
      const Block *e = &exponentials_[k * cells], *sums = &reciprocals_[k * cells];
      for (Index c = 0; c < cells; ++c) weighted_[c] = weights[c] * e[c];
      Block base = 1, base_weight = 0;
      for (Index c : uniform_) base += e[c], base_weight += weighted_[c];
      const Block everywhere = types_ ? types_->squares(base, base_weight, e, weighted_.data(),
                                                        squares_.data(), angle_slope)
                                      : base_weight * sums[0] * sums[0];
      for (Index c : uniform_) squares_[c] = everywhere;

      Block* by_taste = taste_slopes_.data() + k * blocks_.rows;
      std::fill_n(by_taste, blocks_.rows, Block(0));
      for (Index c = 0; c < cells; ++c) {
        const Block slope = weighted_[c] * sums[c] - e[c] * squares_[c];
        totals_[c] += slope;
        for (const auto [row, size] : loadings(c)) by_taste[row] += size * slope;
      }
      if (mixed_.size() > 4) checkpoint();
    }
    for (Index c = 0; c < cells; ++c) utility_slopes[c] = mean(totals_[c]);
    for (Index i = 0; i < demand_.root_entries.shape[0]; ++i) {
      *parameter_slopes++ = root_slope(demand_.root_entries[i][0], demand_.root_entries[i][1]);
    }
    *parameter_slopes = mean(angle_slope);
  }

 private:
  struct Loading {
    Index row;
    double size;
  };

  std::span<const Loading> loadings(Index c) const {
    return {loadings_.data() + starts_[c], loadings_.data() + starts_[c + 1]};
  }

  double mean(const Block& total) const { return sum(total) / static_cast<double>(blocks_.draws); }

  void lay_out(Index week) {
    const Index begin = demand_.week_offsets[week], end = demand_.week_offsets[week + 1];
    first = demand_.brand_offsets[begin], cells = demand_.brand_offsets[end] - first;
    uniform_.clear(), mixed_.clear(), loadings_.clear(), starts_.assign(1, 0);
    for (Index b = begin; b < end; ++b) {
      const CellRange range{demand_.brand_offsets[b] - first, demand_.brand_offsets[b + 1] - first};
      range.end - range.begin == 1 ? uniform_.push_back(range.begin) : mixed_.push_back(range);
      for (Index c = range.begin; c < range.end; ++c) {
        if (demand_.brand_tastes[b] >= 0) loadings_.push_back({demand_.brand_tastes[b], 1});
        for (Index row = 0; row < demand_.features.shape[1]; ++row) {
          const double size = demand_.features[first + c][row];
          if (size != 0) loadings_.push_back({row, size});
        }
        starts_.push_back(std::ssize(loadings_));
      }
    }
    types_ = mixed_.empty() ? nullptr : choose_method();
  }

  TypeSums* choose_method() {
    const double* marginals = demand_.marginals.data + first;
    double types = 1, most = kMostTypes;
    for (const auto [begin, end] : mixed_) types *= static_cast<double>(end - begin);
    if (demand_.method == TypeMethod::kFactorise ||
        (demand_.method == TypeMethod::kCheapest && types > 64)) {
      product_.prepare(marginals, mixed_, demand_.copula);
      const auto blocks = static_cast<double>(blocks_.count);
      most = product_.cost() * blocks / (blocks + TypeTree::listing_cost(product_.factor_nodes()));
      // Near rho = 1 most types are too rare to count, so the tree is worth a try at any size.
      const bool hopeless = types > 4 * most && demand_.copula.rho < 0.9;
      if (demand_.method == TypeMethod::kFactorise || hopeless) return &product_;
    }
    const StoreMix mix = store_mix(marginals, mixed_, demand_.copula, std::ssize(mixed_));
    if (tree_.grow(mix, mixed_, most)) return &tree_;
    require(demand_.method != TypeMethod::kEnumerate, "there are too many store types to list");
    return &product_;
  }

  void exponentiate(Index k, Block* e) const {
    const Block* tastes = blocks_.tastes.data() + k * blocks_.rows;
    for (Index c = 0; c < cells; ++c) {
      Block utility = demand_.mean_utilities[first + c];
      for (const auto [row, size] : loadings(c)) utility += size * tastes[row];
      e[c] = exp(clamp(utility, -kLargestUtility, kLargestUtility)) * blocks_.present[k];
    }
  }

  double root_slope(Index row, Index column) const {
    Block total = 0;
    for (Index at = 0; at < std::ssize(taste_slopes_); at += blocks_.rows) {
      total += taste_slopes_[at + row] * blocks_.normals[at + column];
    }
    return mean(total);
  }

  const PromotionDemand& demand_;
  const DrawBlocks& blocks_;
  std::vector<Index> uniform_;    // the cells of brands that have one level in all stores
  std::vector<CellRange> mixed_;  // the other brands
  std::vector<Loading> loadings_;
  std::vector<Index> starts_;
  TypeTree tree_;
  TypeProduct product_;
  TypeSums* types_ = nullptr;
  std::vector<Block> taste_slopes_, exponentials_, reciprocals_;  // by block of draws first
  std::vector<Block> totals_, weighted_, squares_;
};

// Calls `then(week number, week)` once each week's log shares are in the result.
void for_each_week(const PromotionDemand& demand, const Execution& execution, ShareSlopes& result,
                   const std::function<void(Index, Week&)>& then) {
  const DrawBlocks blocks(demand);
  result.log_shares = Array<1>(demand.marginals.shape);
  parallel_for(demand.week_offsets.size() - 1, execution, [&]() -> Worker {
    return [&, week = std::make_shared<Week>(demand, blocks)](Index w) {
      week->integrate(w);
      for (Index c = 0; c < week->cells; ++c) {
        result.log_shares[week->first + c] = std::log(week->shares[c]);
      }
      then(w, *week);
    };
  });
}

}  // namespace

TypeMethod type_method_named(const std::string& name) {
  if (name == "cheapest") return TypeMethod::kCheapest;
  if (name == "enumerate") return TypeMethod::kEnumerate;
  if (name == "factorise") return TypeMethod::kFactorise;
  throw std::invalid_argument("unknown method: " + name);
}

ShareSlopes promotion_shares(const PromotionDemand& demand, const Execution& execution) {
  check_demand(demand);
  ShareSlopes result;
  for_each_week(demand, execution, result, [](Index, Week&) {});
  return result;
}

ShareSlopes promotion_scores(const PromotionDemand& demand, Input<1> targets, Input<1> precisions,
                             const Execution& execution) {
  check_demand(demand);
  require_shape("targets", targets, demand.marginals.shape);
  require_shape("precisions", precisions, demand.marginals.shape);
  ShareSlopes result{{},
                     Array<2>({targets.size(), 1}),
                     Array<2>({demand.week_offsets.size() - 1, demand.root_entries.shape[0] + 1})};
  for_each_week(demand, execution, result, [&](Index w, Week& week) {
    std::vector<double> weights(week.cells);
    for (Index c = 0, i = week.first; c < week.cells; ++c, ++i) {
      const double pull = precisions[i] * (targets[i] - result.log_shares[i]) / week.shares[c];
      weights[c] = precisions[i] == 0 ? 0 : pull;
    }
    week.differentiate(weights, result.utility_slopes[week.first].data,
                       result.parameter_slopes[w].data);
  });
  return result;
}

ShareSlopes promotion_jacobian(const PromotionDemand& demand, const Execution& execution) {
  check_demand(demand);
  Index widest = 0;
  for (Index w = 0; w + 1 < demand.week_offsets.size(); ++w) {
    widest = std::max<Index>(widest, demand.brand_offsets[demand.week_offsets[w + 1]] -
                                         demand.brand_offsets[demand.week_offsets[w]]);
  }
  const Index cells = demand.marginals.size();
  ShareSlopes result{
      {}, Array<2>({cells, widest}), Array<2>({cells, demand.root_entries.shape[0] + 1})};
  for_each_week(demand, execution, result, [&](Index, Week& week) {
    std::vector<double> weights(week.cells);
    for (Index c = 0; c < week.cells; ++c) {
      checkpoint();
      weights[c] = 1 / week.shares[c];
      week.differentiate(weights, result.utility_slopes[week.first + c].data,
                         result.parameter_slopes[week.first + c].data);
      weights[c] = 0;
    }
  });
  return result;
}

}  // namespace endcap
