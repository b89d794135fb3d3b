#include "kernels/type_tree.hpp"

#include "support/parallel.hpp"

namespace endcap {

bool TypeTree::grow(const StoreMix& mix, std::span<const CellRange> brands, double most) {
  brands_ = brands, room_ = most;
  nodes_.clear();
  reached_.resize(std::ssize(brands) + 1, mix.weights.size());
  reached_slopes_.resizeLike(reached_);
  reached_.row(0) = mix.weights, reached_slopes_.row(0) = mix.weight_slopes;
  roots_ = branch(mix, 0);
  return room_ >= 0;
}

Index TypeTree::branch(const StoreMix& mix, Index depth) {
  constexpr double kNegligible = 1e-14;
  Index count = 0;
  for (Index c = brands_[depth].begin; c < brands_[depth].end && room_ >= 0; ++c) {
    reached_.row(depth + 1) = reached_.row(depth).cwiseProduct(mix.chances.row(c));
    const double probability = reached_.row(depth + 1).sum();
    if (probability < kNegligible) continue;
    reached_slopes_.row(depth + 1) = reached_slopes_.row(depth).cwiseProduct(mix.chances.row(c)) +
                                     reached_.row(depth).cwiseProduct(mix.chance_slopes.row(c));
    const std::size_t position = nodes_.size();
    if (position % 65536 == 65535) checkpoint();
    nodes_.push_back({c, 0, probability, reached_slopes_.row(depth + 1).sum()});
    if (depth + 1 == std::ssize(brands_)) {
      --room_;
    } else if (const Index children = branch(mix, depth + 1)) {
      nodes_[position].children = children;
    } else {
      nodes_.pop_back();
      continue;
    }
    ++count;
  }
  return count;
}

void TypeTree::clear(Block* sums) const {
  for (const auto [begin, end] : brands_) std::fill(sums + begin, sums + end, Block(0));
}

Block TypeTree::reciprocals(const Block& base, const Block* e, Block* sums) {
  clear(sums);
  const Node* node = nodes_.data();
  return add_reciprocals(node, roots_, base, e, sums);
}

Block TypeTree::squares(const Block& base, const Block& base_weight, const Block* e, const Block* n,
                        Block* sums, Block& slope) {
  clear(sums);
  const Node* node = nodes_.data();
  return add_squares(node, roots_, base, base_weight, {e, n, sums, slope});
}

Block TypeTree::add_reciprocals(const Node*& node, Index count, const Block& above, const Block* e,
                                Block* sums) {
  Block total = 0;
  while (count-- > 0) {
    const Node& here = *node++;
    Block part = above + e[here.cell];
    part = here.children ? add_reciprocals(node, here.children, part, e, sums)
                         : here.probability / part;
    sums[here.cell] += part, total += part;
  }
  return total;
}

Block TypeTree::add_squares(const Node*& node, Index count, const Block& above,
                            const Block& weight_above, const SquareTerms& terms) {
  Block total = 0;
  while (count-- > 0) {
    const Node& here = *node++;
    const Block denominator = above + terms.e[here.cell];
    Block part = weight_above + terms.n[here.cell];
    if (here.children) {
      part = add_squares(node, here.children, denominator, part, terms);
    } else {
      const Block reciprocal = 1 / denominator;
      part *= reciprocal;
      terms.slope += here.slope * part;
      part *= here.probability * reciprocal;
    }
    terms.sums[here.cell] += part, total += part;
  }
  return total;
}

}  // namespace endcap
