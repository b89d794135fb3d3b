// Rectangle probabilities of correlated standard normals in any dimension.
#pragma once

#include <cstdint>

#include "runtime/parallel.hpp"

namespace endcap {

// The points frac(i * generator / size + shift), for i = 0, ..., size - 1, under each shift.
struct Lattice {
  Index size;
  Input<1, std::int64_t> generator;  // (d - 1)
  Input<2> shifts;                   // (S, d - 1)
};

// Separates the variables as in Genz, "Numerical Computation of Multivariate Normal
// Probabilities", taking the most constrained first, and averages over the folded lattice.
//
// lower and upper are (n, d), and may be infinite; the correlation may be singular. Returns an
// estimate for each rectangle and shift, (n, S).
Array<2> lattice_rectangles(Input<2> lower, Input<2> upper, Input<2> correlation,
                            const Lattice& lattice, const Execution& execution);

}  // namespace endcap
