// Sums over store types by listing them. The types form a tree with a layer a brand, so partial
// denominators are shared and a type costs about one division, however many brands it has.
#pragma once

#include "kernels/promotion/store_mix.hpp"
#include "kernels/promotion/store_type_sums.hpp"

namespace endcap {

class TypeTree final : public TypeSums {
 public:
  // Lists the types whose probability is not negligible. Returns false, leaving the tree unusable,
  // if there are more than `most`.
  bool grow(const StoreMix& mix, std::span<const CellRange> brands, double most);

  // What listing a type costs, in units of summing over it for one block of draws.
  static double listing_cost(Index factor_nodes) {
    return 2 + static_cast<double>(factor_nodes) / kBlock;
  }

  Block reciprocals(const Block& base, const Block* e, Block* sums) override;
  Block squares(const Block& base, const Block& base_weight, const Block* e, const Block* n,
                Block* sums, Block& slope) override;

 private:
  // In preorder. A node without children is a type.
  struct Node {
    Index cell, children;
    double probability, slope;
  };
  struct Sloped {
    Block value, slope;
  };
  struct SquareTerms {
    const Block *e, *n;
    Block* sums;
    Block& slope;
  };

  Index branch(Index depth);
  void clear(Block* sums) const;
  static Block add_reciprocals(const Node*& node, Index count, const Block& above, const Block* e,
                               Block* sums);
  static Block add_squares(const Node*& node, Index count, const Block& above,
                           const Block& weight_above, const SquareTerms& terms);

  std::span<const CellRange> brands_;
  std::vector<Node> nodes_;
  Index roots_ = 0;
  double room_ = 0;
  Index width_ = 0;              // blocks of factor nodes
  std::vector<Sloped> chances_;  // (cells, width)
  std::vector<Sloped> reached_;  // (brands + 1, width), along the current path
};

}  // namespace endcap
