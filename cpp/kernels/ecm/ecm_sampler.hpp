// The Gibbs sampler of the hierarchical error-correction model. The records, their shapes and the
// notation are those of python/endcap/kernels/ecm/records.py.
#pragma once

#include <cstdint>
#include <vector>

#include "runtime/parallel.hpp"

namespace endcap {

struct EcmGroup {
  Input<3> transitions, starts;
  Input<1> freedom, start_counts;
  Input<3> moderators;
  Input<1, std::int64_t> rows, columns;
  Input<1> precisions;

  Index systems() const { return moderators.shape[0]; }
  Index brands() const { return moderators.shape[1]; }
  Index state_size() const { return rows.size() + 2 * brands() * brands(); }
};

struct EcmSpreadPrior {
  bool is_half_t;
  double scale, freedom;
};

struct EcmPosterior {
  std::vector<EcmGroup> groups;
  Input<2> coefficient_precisions;
  EcmSpreadPrior spread_prior;
};

struct EcmState {
  Input<3> coefficients;
  Input<4> spreads;
  Input<2> systems;
};

struct EcmSchedule {
  Index warmup, draws, thin, system_thin;
  bool is_blocked;
};

struct EcmDraws {
  Array<4> coefficients;
  Array<5> spreads;
  Array<3> systems;
  Array<3> acceptance;
};

// Runs a chain from each start, a thread to a chain. Throws SingularMatrix if a start is not
// stationary or a conditional is improper.
EcmDraws sample_ecm(const EcmPosterior& posterior, const EcmState& start,
                    const EcmSchedule& schedule, std::uint64_t seed, const Execution& execution);

}  // namespace endcap
