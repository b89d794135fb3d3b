#include "kernels/promotion/store_type_probabilities.hpp"

#include "kernels/promotion/store_mix.hpp"
#include "linalg/product.hpp"
#include "runtime/checks.hpp"
#include "runtime/parallel.hpp"

namespace endcap {

Array<1> store_type_probabilities(Input<2> marginals, Copula copula) {
  const auto [brands, levels] = marginals.shape;
  require(brands > 0 && levels > 0, "there must be a brand and a level");
  require(static_cast<double>(brands) * std::log2(levels) <= 28, "there are too many store types");
  require_shares(marginals, copula);
  std::vector<CellRange> ranges;
  for (Index b = 0; b < brands; ++b) ranges.push_back({b * levels, (b + 1) * levels});
  const StoreMix mix = store_mix(marginals.data, ranges, copula, brands);

  // Every type pairs a combination of the first brands with one of the rest, so one matrix product
  // sums over the nodes for all of them.
  const auto combinations = [&](Matrix chances, Index from, Index to) {
    for (Index b = from; b < to; ++b) {
      Matrix longer(chances.rows() * levels, chances.cols());
      for (Index i = 0; i < longer.rows(); ++i) {
        longer.row(i) =
            chances.row(i / levels).cwiseProduct(mix.chances.row(b * levels + i % levels));
      }
      chances = std::move(longer);
    }
    return chances;
  };
  const Matrix first = combinations(mix.weights.transpose(), 0, brands / 2);
  const Matrix rest = combinations(Matrix::Ones(1, first.cols()), brands / 2, brands).transpose();

  Array<1> probabilities({first.rows() * rest.cols()});
  auto table = matrix(probabilities, first.rows(), rest.cols());
  constexpr Index kRows = 8 * kPanelRows;
  for (Index row = 0; row < first.rows(); row += kRows) {
    checkpoint();
    const Index height = std::min(kRows, first.rows() - row);
    multiply(table.middleRows(row, height), first.middleRows(row, height), rest);
  }
  return probabilities;
}

}  // namespace endcap
