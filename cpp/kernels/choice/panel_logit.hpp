// The simulated likelihood of a mixed logit whose tastes stay with a household:
//
//     L_h = sum over draws r of  w_r  product over h's choice sets of  e^u_chosen / sum e^u,
//
// where u = features . (means + root basis_hr). Each set's utilities are shifted by their largest.
#pragma once

#include <cstdint>

#include "runtime/parallel.hpp"

namespace endcap {

struct ChoicePanel {
  Input<1, std::int64_t> household_offsets;  // (H + 1)  into the S choice sets
  Input<1, std::int64_t> set_offsets;        // (S + 1)  into the N alternatives
  Input<1, std::int64_t> chosen;             // (S)      a position within the set
  Input<2> features;                         // (N, K)   those with random tastes first
};

struct PanelTastes {
  Input<1> means;                  // (K)
  Input<2> root;                   // (T, L), for the first T features
  Input<2, std::int64_t> entries;  // (E, 2)   the root's entries that are parameters
  Input<3> basis;                  // (any, L, draws), which the households take in turn
  Input<1> log_weights;            // (draws)
};

struct PanelLogit {
  Array<1> log_likelihoods;  // (H)
  Array<2> scores;           // (H, K + E), in the means and then the root's entries
  Array<2> basis_means;      // (H, L), given the household's choices
  Array<2> taste_squares;    // (H, T), the mean square of root basis, likewise
};

PanelLogit panel_logit(const ChoicePanel& panel, const PanelTastes& tastes,
                       const Execution& execution);

}  // namespace endcap
