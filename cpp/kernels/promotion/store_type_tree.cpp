#include "kernels/promotion/store_type_tree.hpp"

#include "runtime/parallel.hpp"

namespace endcap {

bool TypeTree::grow(const StoreMix& mix, std::span<const CellRange> brands, double most) {
  const Index count = mix.weights.size();
  brands_ = brands, room_ = most, width_ = (count + kBlock - 1) / kBlock;
  nodes_.clear();
  reached_.resize((brands.size() + 1) * width_), chances_.resize(brands.back().end * width_);
  const auto load = [&](const double* values, const double* slopes, Sloped* row) {
    for (Index at = 0; at < count; at += kBlock) {
      *row++ = {Block::load(values + at, count - at), Block::load(slopes + at, count - at)};
    }
  };
  load(mix.weights.data(), mix.weight_slopes.data(), reached_.data());
  for (const auto [begin, end] : brands) {
    for (Index c = begin; c < end; ++c) {
      load(&mix.chances(c, 0), &mix.chance_slopes(c, 0), &chances_[c * width_]);
    }
  }
  roots_ = branch(0);
  return room_ >= 0;
}

Index TypeTree::branch(Index depth) {
  constexpr double kNegligible = 1e-14;
  Sloped *above = &reached_[depth * width_], *here = above + width_;
  Index count = 0;
  for (Index c = brands_[depth].begin; c < brands_[depth].end && room_ >= 0; ++c) {
    const Sloped* chance = &chances_[c * width_];
    Block total = 0, total_slope = 0;
    for (Index k = 0; k < width_; ++k) {
      total += here[k].value = above[k].value * chance[k].value;
      total_slope += here[k].slope =
          above[k].slope * chance[k].value + above[k].value * chance[k].slope;
    }
    const double probability = sum(total);
    if (probability < kNegligible) continue;
    const std::size_t position = nodes_.size();
    if (position % 65536 == 65535) checkpoint();
    nodes_.push_back({c, 0, probability, sum(total_slope)});
    if (depth + 1 == std::ssize(brands_)) {
      --room_;
    } else if (const Index children = branch(depth + 1)) {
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
