// Sums over store types at a cost that is linear in the brands. Since 1 / D is the integral of
// exp(-s D) over s > 0, and the brands are independent at each node z of the mix,
//
//     sum_g pi_g / D_g = E_z integral exp(-s base) prod_b sum_m p_bm(z) exp(-s e_bm) ds.
//
// A draw's D_g span a narrow range unless its shares are large, so a few values of s suffice.
// The result is good to a relative 1e-8 or so.
#pragma once

#include "kernels/promotion/quadrature.hpp"
#include "kernels/promotion/store_mix.hpp"
#include "kernels/promotion/store_type_sums.hpp"

namespace endcap {

class TypeProduct final : public TypeSums {
 public:
  void prepare(const double* marginals, std::span<const CellRange> brands, Copula copula);

  // The number of types that a `TypeTree` sums in the same time.
  double cost() const;
  Index factor_nodes() const { return mix_.weights.size(); }

  Block reciprocals(const Block& base, const Block* e, Block* sums) override;
  Block squares(const Block& base, const Block& base_weight, const Block* e, const Block* n,
                Block* sums, Block& slope) override;

 private:
  // Calls use(s, weight) for each node in s, with `decay_` set to exp(-s e_c) up to a factor a
  // brand that is in the weight. Then adds decay_ * weight * partial_ to the sums.
  template <class Use>
  void for_each_rate(const Block& base, const Block* e, Block* sums, Use use);

  std::span<const CellRange> brands_;
  StoreMix mix_;
  std::vector<Block> least_, decay_, partial_;            // by brand; by cell; by cell
  std::vector<Block> factor_, before_;                    // by brand: its sum; those before it
  std::vector<Block> weighted_factor_, weighted_before_;  // their parts of N
  std::vector<Block> weighted_decay_, partial_slope_;     // by cell
};

}  // namespace endcap
