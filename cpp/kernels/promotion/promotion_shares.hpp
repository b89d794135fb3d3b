// Logit shares, integrated over consumers' tastes and over the promotions that stores combine.
//
// A week is one market in one period. A cell c is a brand under one promotion level in a week, and
// a store type g takes one cell of each brand. With u the utility of a cell to a taste draw,
//
//     share_c = mean over draws of  sum over g that hold c of  pi_g e^u_c / (1 + sum_g e^u).
#pragma once

#include <cstdint>
#include <string>

#include "kernels/promotion/store_type_probabilities.hpp"
#include "runtime/parallel.hpp"

namespace endcap {

enum class TypeMethod { kCheapest, kEnumerate, kFactorise };

TypeMethod type_method_named(const std::string& name);

// u = mean_utilities[c] + features[c] . tastes[:K] + tastes[brand_tastes[brand of c]].
struct PromotionDemand {
  Input<1, std::int64_t> week_offsets;   // (W + 1)  into the G brand-weeks
  Input<1, std::int64_t> brand_offsets;  // (G + 1)  into the C cells, in the copula's order
  Input<1, std::int64_t> brand_tastes;   // (G)      a row of tastes, or -1
  Input<1> marginals;                    // (C)      shares of stores, summing to 1 in a brand-week
  Input<2> features;                     // (C, K)
  Input<1> mean_utilities;               // (C)
  Input<2> tastes;                       // (T, draws), a root of their covariance times `normals`
  Input<2> normals;                      // (T, draws)
  Input<2, std::int64_t> root_entries;   // (E, 2)   the root's entries that are parameters
  Copula copula;
  TypeMethod method;
};

// Slopes in the E entries of the root come first, and the slope in the copula's angle last.
struct ShareSlopes {
  Array<1> log_shares;  // (C)
  Array<2> utility_slopes;
  Array<2> parameter_slopes;
};

// Only the log shares.
ShareSlopes promotion_shares(const PromotionDemand& demand, const Execution& execution);

// The gradient of -1/2 sum_c precisions[c] (targets[c] - log share_c)^2: (C, 1) in the mean
// utilities, and (W, E + 1) in the parameters, week by week. A cell of no precision is skipped.
ShareSlopes promotion_scores(const PromotionDemand& demand, Input<1> targets, Input<1> precisions,
                             const Execution& execution);

// The slopes of every log share: (C, most cells of a week) in the mean utilities of its own week,
// and (C, E + 1) in the parameters.
ShareSlopes promotion_jacobian(const PromotionDemand& demand, const Execution& execution);

}  // namespace endcap
