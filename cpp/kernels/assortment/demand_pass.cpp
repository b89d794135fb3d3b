#include "kernels/assortment/demand_pass.hpp"

#include <Eigen/LU>

#include "kernels/assortment/product_rows.hpp"
#include "kernels/assortment/shock_filter.hpp"
#include "linalg/cholesky.hpp"

namespace endcap {
namespace {

enum Spread : Index { kWhiteShocks = kDepartures, kSlowShocks, kDispersion, kSpreads };

constexpr double kLongestStep = 2;  // in a log mean
constexpr double kLeastShareOfWeight = 1e-6, kLeastShareFree = 0.2;

class ProductPass {
 public:
  ProductPass(const SeriesRows& rows, const Counts& counts, const DemandState& state,
              const DemandPrior& prior, const DemandPass& result)
      : counts_(counts),
        state_(state),
        prior_(prior),
        result_(result),
        rows_(rows, counts),
        terms_(rows.design.shape[0]),
        size_(state.coefficients.shape[1]) {}

  void operator()(Index product) {
    j_ = product, opening_ = counts_.products[j_], markets_ = counts_.products[j_ + 1] - opening_;
    spreads_ = prior_.spreads[j_].data;
    const auto now = vector(state_.coefficients[j_]);
    rows_.open(j_);
    for (Index t = rows_.first; t < rows_.last; ++t) {
      const double seasons = vector(counts_.calendar[t]).dot(now.tail(size_ - 1 - terms_));
      rows_.by_period(ProductRows::kShift)[t] = state_.shocks[j_][t] + seasons;
    }
    rows_.weigh(state_, spreads_[kDispersion]);

    Matrix system = between_periods();
    system.block(1, 1, terms_, terms_) += within_periods();
    const Vector precisions = vector(prior_.variances[j_]).cwiseInverse();
    Vector gradient = system.col(size_).head(size_);
    gradient.segment(1, terms_) += within_gradient_;
    gradient += precisions.cwiseProduct(vector(prior_.means[j_]) - now);
    Matrix curvature = system.topLeftCorner(size_, size_);
    curvature.diagonal() += precisions;
    const Cholesky factor(std::move(curvature));
    const Vector step = factor.solve_vector(gradient);
    auto covariance = matrix(result_.covariances[j_]);
    covariance = factor.inverse();

    const double fitted = static_cast<double>(size_) - covariance.diagonal().dot(precisions);
    move_shocks(step, fitted);
    vector(result_.coefficients[j_]) = now + step;
    move_markets(step.segment(1, terms_));
    weigh_dispersion(fitted);
  }

 private:
  using Departure = Eigen::Array4d;
  using Crossed = Eigen::Matrix<double, kDepartures, Eigen::Dynamic>;

  double period_sum(ProductRows::Sum which, Index t) const { return rows_.by_period(which)[t]; }
  Departure departure_precisions() const { return Departure::Map(spreads_).inverse(); }

  // Returns the cross-products of the periods' mean regressors and residual, net of the shocks.
  Matrix between_periods() {
    const Index periods = rows_.last - rows_.first;
    means_.resize(periods, size_ + 1);
    Vector precisions(periods);
    for (Index i = 0, t = rows_.first; i < periods; ++i, ++t) {
      const double odds = period_sum(ProductRows::kOdds, t);
      const double information = period_sum(ProductRows::kInformation, t);
      const double whole = period_sum(ProductRows::kWeight, t);
      const double weight = (1 + odds) * std::max(whole - odds * information * information,
                                                  kLeastShareOfWeight * whole);
      const double score = period_sum(ProductRows::kScore, t) - odds * information;
      precisions[i] = weight / (1 + spreads_[kWhiteShocks] * weight);
      means_(i, 0) = 1;
      for (Index k = 0; k < terms_; ++k) {
        means_(i, 1 + k) = rows_.by_period(ProductRows::kRegressors + k)[t];
      }
      std::ranges::copy(counts_.calendar[t], &means_(i, 1 + terms_));
      means_(i, size_) = (weight > 0 ? score / weight : 0) + state_.shocks[j_][t] - common(t);
    }
    return filter_.whiten(means_, precisions, prior_.persistence, spreads_[kSlowShocks]);
  }

  // Returns the curvature that the differences between markets add, net of their departures.
  Matrix within_periods() {
    const Index width = terms_ + 1;
    Matrix total = Matrix::Zero(width, width);
    inverses_.resize(markets_), solved_.resize(kDepartures, markets_ * width);
    Crossed crossed(kDepartures, width);
    for (Index m = 0; m < markets_; ++m) {
      const Matrix& products = rows_.cross_products(opening_ + m);
      Eigen::Matrix4d own =
          products.topLeftCorner<kDepartures, kDepartures>().selfadjointView<Eigen::Upper>();
      own.diagonal().array() += departure_precisions();
      inverses_[m] = own.inverse();
      crossed = products.block(0, kDepartures, kDepartures, width);
      crossed.col(terms_).array() -=
          departure_precisions() * Departure::Map(state_.departures[opening_ + m].data);
      auto solved = solved_.middleCols(m * width, width);
      solved = inverses_[m].lazyProduct(crossed);
      for (Index a = 0; a < terms_; ++a) {
        for (Index b = a; b < width; ++b) {
          total(a, b) +=
              products(kDepartures + a, kDepartures + b) - crossed.col(a).dot(solved.col(b));
        }
      }
    }
    within_gradient_ = total.col(terms_).head(terms_);
    return total.topLeftCorner(terms_, terms_).selfadjointView<Eigen::Upper>();
  }

  // Leaves each period's change in the shift. The shocks take back what is too much for one step,
  // since the second level needs the coefficients' whole step.
  void move_shocks(const Vector& step, double fitted) {
    const ShockFilter::Smoothed found = filter_.smooth(means_, step);
    const double white = spreads_[kWhiteShocks];
    double *shocks = result_.shocks[j_].data, *shift = rows_.by_period(ProductRows::kShift);
    double seen = 0;
    for (Index i = 0, t = rows_.first; t < rows_.last; ++i, ++t) {
      shocks[t] = common(t) + found.slow[i] + white * found.scores[i];
      const double whole = shocks[t] - state_.shocks[j_][t] + means_.row(i).head(size_).dot(step);
      shift[t] = std::clamp(whole, -kLongestStep, kLongestStep);
      shocks[t] += shift[t] - whole;
      result_.scores[j_][t] = found.scores[i], result_.curvatures[j_][t] = found.curvatures[i];
      seen += period_sum(ProductRows::kCount, t) > 0;
    }
    const double free = std::max(1 - fitted / std::max(seen, 1.0), kLeastShareFree);
    record(kWhiteShocks, white * white * found.scores.squaredNorm(),
           free * white * found.curvatures.sum());
    record(kSlowShocks, spreads_[kSlowShocks] * found.squares, free * found.freedom);
  }

  void move_markets(const Vector& step) {
    const Index width = terms_ + 1;
    const Departure precisions = departure_precisions();
    Departure total = Departure::Zero(), squares = total, freedom = total;
    for (Index m = 0, s = opening_; m < markets_; ++m, ++s) {
      const auto solved = solved_.middleCols(m * width, width);
      const Eigen::Vector4d move = solved.col(terms_) - solved.leftCols(terms_).lazyProduct(step) -
                                   inverses_[m] * rows_.times_shift(s);
      total += Departure::Map(result_.departures[s].data) =
          Departure::Map(state_.departures[s].data) +
          move.array().min(kLongestStep).max(-kLongestStep);
      vector(result_.departure_variances[s]) = inverses_[m].diagonal();
      freedom += 1 - inverses_[m].diagonal().array() * precisions;
    }
    // Only the priors say how a change in all the markets is shared with the product.
    auto shared = Departure::Map(result_.coefficients[j_].data);
    const Departure pull = Departure::Map(prior_.variances[j_].data).inverse();
    const auto count = static_cast<double>(markets_);
    const Departure handed =
        (precisions * total + pull * (Departure::Map(prior_.means[j_].data) - shared)) /
        (count * precisions + pull);
    shared += handed;
    for (Index s = opening_; s < opening_ + markets_; ++s) {
      squares += (Departure::Map(result_.departures[s].data) -= handed).square();
    }
    for (Index k = 0; k < kDepartures; ++k) record(k, squares[k], freedom[k] * (1 - 1 / count));
  }

  // By the method of moments, in the units of the other spreads' evidence.
  void weigh_dispersion(double fitted) {
    double errors = 0, expected = 0, squares = 0, count = 0;
    for (Index t = rows_.first; t < rows_.last; ++t) {
      const double odds = period_sum(ProductRows::kOdds, t), empty = odds / (1 + odds);
      const double square = period_sum(ProductRows::kSquaredMean, t);
      errors += (1 - empty) * period_sum(ProductRows::kSquaredError, t) + empty * square;
      expected += period_sum(ProductRows::kMean, t), squares += square;
      count += period_sum(ProductRows::kCount, t);
    }
    for (Index k = 0; k < kDispersion; ++k) fitted += result_.evidence[j_][k][1];
    const double free = std::max(1 - fitted / std::max(count, 1.0), kLeastShareFree);
    const double scale = spreads_[kDispersion] * spreads_[kDispersion];
    record(kDispersion, scale * (errors - free * expected), scale * free * squares);
  }

  double common(Index t) const { return prior_.common[prior_.categories[j_]][t]; }
  void record(Index spread, double squares, double freedom) const {
    result_.evidence[j_][spread][0] = squares, result_.evidence[j_][spread][1] = freedom;
  }

  const Counts& counts_;
  const DemandState& state_;
  const DemandPrior& prior_;
  const DemandPass& result_;
  ProductRows rows_;
  ShockFilter filter_;
  const Index terms_, size_;
  Index j_ = 0, opening_ = 0, markets_ = 0;
  const double* spreads_ = nullptr;
  Matrix means_;  // (periods, Q + 1)
  Vector within_gradient_;
  std::vector<Eigen::Matrix4d> inverses_;  // of each market's curvature in its departures
  Crossed solved_;                         // those times its cross-products and its gradient
};

}  // namespace

DemandPass demand_pass(const SeriesRows& rows, const Counts& counts, const DemandState& state,
                       const DemandPrior& prior, const Execution& execution) {
  rows.check();
  require_offsets(counts.products, rows.series());
  require(rows.design.shape[0] >= kDepartures - 1, "the design needs at least three regressors");
  const Index products = counts.products.size() - 1, series = rows.series(), periods = rows.periods;
  const Index size = 1 + rows.design.shape[0] + counts.calendar.shape[1];
  require_shape("units", counts.units, {rows.design.shape[1]});
  require_shape("levels", counts.levels, {series});
  require_shape("calendar", counts.calendar, {periods, counts.calendar.shape[1]});
  require_shape("truncated", counts.truncated, {products});
  require_shape("coefficients", state.coefficients, {products, size});
  require_shape("departures", state.departures, {series, kDepartures});
  require_shape("shocks", state.shocks, {products, periods});
  require_shape("means", prior.means, {products, size});
  require_shape("variances", prior.variances, {products, size});
  require_shape("spreads", prior.spreads, {products, kSpreads});
  require_shape("common", prior.common, {prior.common.shape[0], periods});
  require_shape("categories", prior.categories, {products});
  for (Index category : prior.categories) {
    require(category >= 0 && category < prior.common.shape[0], "a category is out of range");
  }

  DemandPass result{Array<2>({products, size}),      Array<2>({series, kDepartures}),
                    Array<2>({products, periods}),   Array<3>({products, size, size}),
                    Array<2>({series, kDepartures}), Array<2>({products, periods}),
                    Array<2>({products, periods}),   Array<3>({products, kSpreads, 2})};
  parallel_for(products, execution, [&]() -> Worker {
    auto pass = std::make_shared<ProductPass>(rows, counts, state, prior, result);
    return [pass](Index product) { (*pass)(product); };
  });
  return result;
}

}  // namespace endcap
