// The regressors through which a product loses what its rivals gain.
#pragma once

#include "kernels/assortment/series.hpp"
#include "runtime/parallel.hpp"

namespace endcap {

// The series that compete: those of one category in one market.
struct Shelves {
  Input<1, std::int64_t> order;    // (N) the series, by shelf and then by brand
  Input<1, std::int64_t> offsets;  // each shelf's share of `order`
  Input<1, std::int64_t> brands;   // (N)
  Input<1, bool> stocked;          // (n)
};

// A row's lift is L = exp(slopes . its first M regressors) - 1, with `slopes` (N, M). With q the
// `usual` units (N), this returns -ln(1 + sum q L / sum q), (2, n): first with L summed over the
// brand's other products and q over the brand, then with L over the other brands and q over all.
Array<2, float> rival_terms(const SeriesRows& rows, const Shelves& shelves, Input<2> slopes,
                            Input<1> usual, const Execution& execution);

}  // namespace endcap
