#include "kernels/assortment/rival_terms.hpp"

#include <span>

#include "simd/block.hpp"

namespace endcap {
namespace {

constexpr double kLargestLogLift = 5, kLeastLeft = 0.05, kEmptyShelf = 1e-300;

class ShelfRivals {
 public:
  ShelfRivals(const SeriesRows& rows, const Shelves& shelves, Input<2> slopes, Input<1> usual,
              View<float, 2> terms)
      : rows_(rows),
        shelves_(shelves),
        slopes_(slopes),
        usual_(usual),
        terms_(terms),
        sums_({5, rows.periods + kBlock}) {}

  void operator()(Index shelf) {
    const std::span members(shelves_.order.data + shelves_.offsets[shelf],
                            shelves_.order.data + shelves_.offsets[shelf + 1]);
    starts_.assign(1, 0);
    for (Index s : members) starts_.push_back(starts_.back() + rows_.length(s) + kBlock);
    gains_.resize(starts_.back());
    sizes_.resize(starts_.back());
    const Index count = std::ssize(members);
    for (Index m = 0; m < count; ++m) find_gains(members[m], starts_[m]);

    double *shelf_gain = sums_[0].data, *shelf_size = sums_[1].data;
    double *brand_gain = sums_[2].data, *brand_size = sums_[3].data, *others = sums_[4].data;
    add_up(members, 0, count, shelf_gain, shelf_size);
    for (Index first = 0, last = 0; first < count; first = last) {
      while (last < count && shelves_.brands[members[last]] == shelves_.brands[members[first]]) {
        ++last;
      }
      add_up(members, first, last, brand_gain, brand_size);
      for (Index t = 0; t < rows_.periods; t += kBlock) {
        const Block gain = Block::load(shelf_gain + t) - Block::load(brand_gain + t);
        loss(gain, Block::load(shelf_size + t)).store(others + t);
      }
      for (Index m = first; m < last; ++m) {
        const Index s = members[m], at = rows_.offsets[s], t = rows_.firsts[s];
        const Index length = rows_.length(s);
        std::copy_n(others + t, length, terms_[1].data + at);
        if (last - first == 1) continue;
        double* own = gains_.data() + starts_[m];
        for (Index i = 0; i < length; i += kBlock) {
          const Block gain = Block::load(brand_gain + t + i) - Block::load(own + i);
          loss(gain, Block::load(brand_size + t + i)).store(own + i);
        }
        std::copy_n(own, length, terms_[0].data + at);
      }
      checkpoint();
    }
  }

 private:
  static Block loss(const Block& gain, const Block& size) {
    return -log(max(1 + gain / max(size, kEmptyShelf), kLeastLeft));
  }

  // Both are zero off the shelf, and for a block past the series' end.
  void find_gains(Index s, Index start) {
    const Index at = rows_.offsets[s], length = rows_.length(s);
    double *sizes = sizes_.data() + start, *gains = gains_.data() + start;
    for (Index i = 0; i < length; ++i) sizes[i] = usual_[s] * shelves_.stocked[at + i];
    std::fill_n(sizes + length, kBlock, 0.0);
    for (Index i = 0; i < length; i += kBlock) {
      Block effect = 0;
      for (Index k = 0; k < slopes_.shape[1]; ++k) {
        effect += slopes_[s][k] * Block::load(rows_.design[k].data + at + i, rows_.design.end());
      }
      const Block lift = exp(clamp(effect, -kLargestLogLift, kLargestLogLift)) - 1;
      (Block::load(sizes + i) * lift).store(gains + i);
    }
  }

  void add_up(std::span<const std::int64_t> members, Index first, Index last, double* gain,
              double* size) const {
    std::fill_n(gain, sums_.shape[1], 0.0);
    std::fill_n(size, sums_.shape[1], 0.0);
    for (Index m = first; m < last; ++m) {
      const Index s = members[m], t = rows_.firsts[s];
      for (Index i = 0; i < rows_.length(s); i += kBlock) {
        (Block::load(gain + t + i) + Block::load(&gains_[starts_[m] + i])).store(gain + t + i);
        (Block::load(size + t + i) + Block::load(&sizes_[starts_[m] + i])).store(size + t + i);
      }
    }
  }

  const SeriesRows& rows_;
  const Shelves& shelves_;
  Input<2> slopes_;
  Input<1> usual_;
  View<float, 2> terms_;
  Array<2> sums_;  // by period
  std::vector<Index> starts_;
  std::vector<double> gains_, sizes_;  // q L and q, by member and period
};

}  // namespace

Array<2, float> rival_terms(const SeriesRows& rows, const Shelves& shelves, Input<2> slopes,
                            Input<1> usual, const Execution& execution) {
  rows.check();
  const Index series = rows.series();
  require_shape("order", shelves.order, {series});
  require_offsets(shelves.offsets, series);
  require_shape("brands", shelves.brands, {series});
  require_shape("stocked", shelves.stocked, {rows.design.shape[1]});
  require_shape("slopes", slopes, {series, std::min(slopes.shape[1], rows.design.shape[0])});
  require_shape("usual", usual, {series});
  std::vector<bool> seen(series);
  for (Index s : shelves.order) {
    require(s >= 0 && s < series && !seen[s], "order must name each series once");
    seen[s] = true;
  }

  Array<2, float> terms({2, rows.design.shape[1]});
  parallel_for(shelves.offsets.size() - 1, execution, [&]() -> Worker {
    auto rivals = std::make_shared<ShelfRivals>(rows, shelves, slopes, usual, terms);
    return [rivals](Index shelf) { (*rivals)(shelf); };
  });
  return terms;
}

}  // namespace endcap
