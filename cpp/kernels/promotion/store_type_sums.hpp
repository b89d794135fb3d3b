// Sums over the store types g of one week, for a block of taste draws. Only brands with several
// levels take part; the others are in `base`. With e_c a cell's exponentiated utility,
//
//     D_g = base + sum of e_c over g,        N_g = base_weight + sum of n_c over g.
#pragma once

#include "simd/block.hpp"

namespace endcap {

class TypeSums {
 public:
  virtual ~TypeSums() = default;

  // Sets sums[c] to the sum of pi_g / D_g over the types that hold cell c. Returns it over all.
  virtual Block reciprocals(const Block& base, const Block* e, Block* sums) = 0;

  // The same for pi_g N_g / D_g^2, which is what the reciprocals' derivatives need. It also adds
  // to `slope` the derivative of the sum of pi_g N_g / D_g in the copula's angle.
  virtual Block squares(const Block& base, const Block& base_weight, const Block* e, const Block* n,
                        Block* sums, Block& slope) = 0;
};

}  // namespace endcap
