// The half-t prior is that of Huang and Wand, "Simple Marginally Noninformative Prior Distributions
// for Covariance Matrices": an inverse Wishart whose diagonal scale has gamma entries.
#include "kernels/ecm/spreads.hpp"

#include <cmath>
#include <utility>

namespace endcap {
namespace {

constexpr double kFirstLogStep = -1, kBestAcceptance = 0.44;
constexpr double kLowestJump = 0.01, kHighestJump = 4;

}  // namespace

EcmSpreads::EcmSpreads(const EcmSpreadPrior& prior, Index brands, Input<3> start)
    : prior_(prior),
      blocks_(start.shape[0]),
      size_(start.shape[1]),
      effects_(blocks_ * size_),
      brands_(static_cast<double>(brands)),
      freedom_(prior.freedom + (prior.is_half_t ? static_cast<double>(size_ - 1) : 0)),
      root_(effects_, effects_),
      precision_(effects_, effects_),
      scratch_(effects_, effects_),
      log_steps_(effects_ * (size_ + 1) / 2, kFirstLogStep) {
  for (Index h = 0; h < blocks_; ++h) {
    assign(block(root_, h), [&](Index r, Index c) { return start[h][r][c]; });
  }
  take_root(root_);
  refresh();
}

void EcmSpreads::refresh() {
  invert_root(scratch_, root_);
  set_product(precision_, scratch_.transpose(), scratch_);
}

void EcmSpreads::store(View<double, 3> spreads) const {
  set_product(scratch_, root_, root_.transpose());
  for (Index h = 0; h < blocks_; ++h) {
    for (Index r = 0; r < size_; ++r) {
      for (Index c = 0; c < size_; ++c) spreads[h][r][c] = block(scratch_, h)(r, c)[0];
    }
  }
}

// The prior, as a density of the roots with their diagonals in logarithms, and the determinant that
// the marginal likelihood leaves out.
double EcmSpreads::log_prior_and_scale() const {
  double total = 0;
  for (Index e = 0; e < effects_; ++e) {
    const double precision = precision_(e, e)[0];
    total -= (brands_ + freedom_ + static_cast<double>(e % size_)) * std::log(root_(e, e)[0]);
    total -=
        prior_.is_half_t
            ? (freedom_ + 1) / 2 * std::log(prior_.freedom * precision + std::pow(prior_.scale, -2))
            : prior_.scale / 2 * precision;
  }
  return total;
}

void EcmSpreads::walk(const std::function<double(Packs)>& log_marginal, double tuning,
                      Variates& variates) {
  double current = log_prior_and_scale() + log_marginal(precision_);
  const auto propose = [&](Pack& entry, double value) {
    const Pack before = std::exchange(entry, value);
    refresh();
    const double gain = log_prior_and_scale() + log_marginal(precision_) - current;
    if (variates.log_uniform()[0] < gain) {
      current += gain;
    } else {
      entry = before;
    }
    return std::isnan(gain) ? 0 : std::exp(std::min(gain, 0.0));
  };
  auto log_step = log_steps_.begin();
  for (Index r = 0; r < effects_; ++r) {
    for (Index c = r - r % size_; c <= r; ++c, ++log_step) {
      const double before = root_(r, c)[0];
      const double move = std::exp(*log_step) * variates.normals(1)(0, 0)[0];
      const double chance = propose(root_(r, c), r == c ? before * std::exp(move) : before + move);
      *log_step += tuning * (chance - kBestAcceptance);
    }
    // The jump is uniform in logarithms. From outside its range there is no way back, so no jump.
    const double before = root_(r, r)[0], share = std::exp(variates.log_uniform()[0]);
    const double target = kLowestJump * std::pow(kHighestJump / kLowestJump, share);
    propose(root_(r, r), before > kLowestJump && before < kHighestJump ? target : before);
  }
  refresh();
}

void EcmSpreads::draw(Packs scatter, Variates& variates) {
  for (Index h = 0; h < blocks_; ++h) {
    const Packs scale = block(scatter, h), drawn = block(scratch_, h);
    for (Index k = 0; k < size_; ++k) {
      if (prior_.is_half_t) {
        const Pack rate = prior_.freedom * block(precision_, h)(k, k) + std::pow(prior_.scale, -2);
        scale(k, k) += 2 * prior_.freedom * variates.gamma((freedom_ + 1) / 2) / rate;
      } else {
        scale(k, k) += prior_.scale;
      }
    }
    variates.inverse_wishart_root(drawn, scale, freedom_ + brands_);
    if (std::isfinite(inner(drawn, drawn)[0])) copy(block(root_, h), drawn);
  }
  refresh();
}

}  // namespace endcap
