// The residual bootstrap of a random-coefficient system, with all three stages estimated again.
#pragma once

#include "kernels/shared/swamy.hpp"
#include "kernels/system/two_stage.hpp"
#include "runtime/parallel.hpp"

namespace endcap {

// A replicate's values are `fitted` plus whole rows of its own unit's `residuals`, so the
// equations' errors and those of the first stages are drawn together.
struct SystemProcess {
  Input<2> fitted;     // (n, sum p + G)
  Input<2> residuals;  // (n, sum p + G)
  // (n) codes, to draw whole periods across units; empty, to draw rows. A unit that lacks the drawn
  // period takes any of its own.
  Input<1, std::int64_t> periods;
};

// A replicate that cannot be estimated is all NaN.
struct SystemDraws {
  Array<2> means;       // (draws, Q)
  Array<3> predictors;  // (draws, N, Q)
};

// Two-stage least squares is linear in y, so a replicate's y holds only the errors, and its true
// coefficients, `truths` (draws, N, Q), are added to the estimates.
SystemDraws bootstrap_system(const ProjectedSystem& system, const SystemProcess& process,
                             const PartialPooling& pooling, Input<3> truths, std::uint64_t seed,
                             const Execution& execution);

}  // namespace endcap
