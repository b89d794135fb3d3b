#include "kernels/shared/halton.hpp"

#include "runtime/checks.hpp"
#include "runtime/parallel.hpp"

namespace endcap {

Array<2> halton(Index count, Index skip, Input<1, std::int64_t> digits,
                Input<1, std::int64_t> offsets) {
  constexpr Index kLongest = Index{1} << 40;
  require(0 <= count && count < kLongest && 0 <= skip && skip < kLongest,
          "count and skip must lie between 0 and 2^40");
  require_offsets(offsets, digits.size());
  const Index dimensions = offsets.size() - 1;
  Array<2> points({count, dimensions});

  for (Index d = 0; d < dimensions; ++d) {
    checkpoint();
    const Index base = offsets[d + 1] - offsets[d];
    require(base >= 2, "a base must be at least 2");
    const auto written = [&](Index digit) {
      return static_cast<double>(digits[offsets[d] + digit]) / static_cast<double>(base);
    };
    // All but the last digit change only once in `base` points.
    for (Index row = 0; row < count;) {
      const Index index = skip + 1 + row;
      double rest = 0, scale = 1;
      for (Index higher = index / base; higher > 0; higher /= base) {
        scale /= static_cast<double>(base);
        rest += scale * written(higher % base);
      }
      for (Index digit = index % base; digit < base && row < count; ++digit, ++row) {
        points.data[row * dimensions + d] = written(digit) + rest;
      }
    }
  }
  return points;
}

}  // namespace endcap
