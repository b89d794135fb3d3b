// Halton's low-discrepancy sequence.
#pragma once

#include <cstdint>

#include "runtime/array.hpp"

namespace endcap {

// Points skip + 1 to skip + count, a row each; the first of all is (1/2, 1/3, 1/5, ...).
//
// `digits` holds, for each dimension in turn, what its digits 0, ..., base - 1 are written as, and
// `offsets` (dimensions + 1) where each starts. The identity gives the plain sequence.
Array<2> halton(Index count, Index skip, Input<1, std::int64_t> digits,
                Input<1, std::int64_t> offsets);

}  // namespace endcap
