// The sweeps over one product's rows, which are nearly all the work of a pass.
#pragma once

#include "kernels/assortment/demand_pass.hpp"
#include "linalg/matrix.hpp"

namespace endcap {

class ProductRows {
 public:
  // Sums over the markets, by period. The regressors' weighted means follow them.
  enum Sum : Index {
    kWeight,       // of the step
    kInformation,  // mean / (1 + dispersion mean)
    kScore,
    kLogEmpty,  // the log of the chance that nothing is sold
    kOdds,      // of that, where it would have gone unseen
    kSquaredError,
    kSquaredMean,
    kMean,  // these three over (1 + dispersion mean)^2
    kCount,
    kShift,  // whatever the caller adds to the log mean of a period
    kRegressors
  };

  ProductRows(const SeriesRows& rows, const Counts& counts);

  double* by_period(Index which) const { return sums_[which].data; }

  // Turns to a product, and clears the sums of its periods [first, last).
  void open(Index product);
  Index first = 0, last = 0;

  // Finds each row's weight and score, and fills in the sums.
  void weigh(const DemandState& state, double dispersion);
  // Returns one series' weighted cross-products, in the upper triangle, of its departures' columns,
  // its regressors less their periods' means, and its working residual.
  const Matrix& cross_products(Index series);
  // Returns the weighted products of those departures' columns with the shift.
  Eigen::Vector4d times_shift(Index series) const;

 private:
  template <bool Truncated>
  void weigh_series(Index series, const DemandState& state, double dispersion);
  Index start(Index series) const;

  const SeriesRows& rows_;
  const Counts& counts_;
  Index product_ = 0;
  Array<2> sums_, columns_;
  Matrix products_;
  std::vector<double> weights_, informations_, scores_;  // by row, with a gap after each series
};

}  // namespace endcap
