// The rows of an assortment, as both of its kernels take them.
#pragma once

#include <cstdint>

#include "runtime/checks.hpp"

namespace endcap {

// N series, each one product in one market over consecutive periods, with n rows in all.
struct SeriesRows {
  Input<1, std::int64_t> offsets;  // (N + 1)
  Input<1, std::int64_t> firsts;   // (N) each one's first period, from 0
  Input<2, float> design;          // (K, n) single precision halves the memory of a large file
  Index periods;                   // T

  Index series() const { return offsets.size() - 1; }
  Index length(Index s) const { return offsets[s + 1] - offsets[s]; }

  void check() const {
    require_offsets(offsets, design.shape[1]);
    require_shape("firsts", firsts, {series()});
    require(periods > 0 && periods < (Index{1} << 24), "the number of periods is out of range");
    for (Index s = 0; s < series(); ++s) {
      require(firsts[s] >= 0 && firsts[s] <= periods - length(s), "a series leaves the periods");
    }
  }
};

}  // namespace endcap
