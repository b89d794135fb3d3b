#include "kernels/ecm/system_batch.hpp"

namespace endcap {
namespace {

// Entry `position` of each of `count` arrays that lie `step` apart. Spare lanes repeat the last.
Pack across_systems(const double* first, Index step, Index count, Index position) {
  return Pack::from([&](Index lane) { return first[std::min(lane, count - 1) * step + position]; });
}

}  // namespace

EcmBatch::EcmBatch(const EcmGroup& group, Index first, std::uint64_t seed, std::uint64_t task)
    : group_(group),
      count_(std::min(kLanes, group.systems() - first)),
      brands_(group.brands()),
      width_(group.transitions.shape[1]),
      size_(group.rows.size()),
      others_(group.precisions.size()),
      own_(size_ - others_),
      counted_(Pack::from([&](Index lane) { return lane < count_ ? 1.0 : 0.0; })),
      cells_(width_ * width_),
      effects_by_row_(2 * brands_),
      moderators_(brands_, group.moderators.shape[2]),
      effects_(1, size_),
      likelihood_(size_ + 1, size_),
      joint_(2 * own_ + 1, 2 * own_),
      means_(1, own_),
      pull_(1, own_),
      spare_(1, size_ + own_),
      transitions_(2 * brands_, 2 * brands_),
      starts_(2 * brands_, 2 * brands_),
      dynamics_(brands_, across_systems(&group.freedom[first], 1, count_, 0),
                across_systems(&group.start_counts[first], 1, count_, 0)),
      variates_(seed, task, count_, size_ + brands_ * brands_ + brands_ * (brands_ + 1) / 2,
                brands_ + 2) {
  const auto gather = [&](Input<3> array, Index row, Index column) {
    return across_systems(array[first].data, array[first].size(), count_,
                          row * array.shape[2] + column);
  };
  for (Index r = 0; r < width_; ++r) {
    for (Index c = 0; c <= r; ++c) {
      cells_[r * width_ + c] = cells_[c * width_ + r] = static_cast<std::int32_t>(moments_.size());
      moments_.push_back({gather(group.transitions, r, c), gather(group.starts, r, c)});
    }
  }
  assign(moderators_, [&](Index r, Index c) { return gather(group.moderators, r, c); });
  for (Index p = 0; p < size_; ++p) effects_by_row_[group.rows[p]].push_back(p);
}

void EcmBatch::load(const double* state) {
  const Index n = brands_;
  PackMatrix values(1, group_.state_size());
  assign(values, [&](Index, Index c) { return across_systems(state, values.columns, count_, c); });
  copy(effects_, values);
  dynamics_.start_from({&values(0, size_), n, n, n, 1}, {&values(0, size_ + n * n), n, n, n, 1});
}

void EcmBatch::store(double* state) {
  const Packs covariance = starts_.block(0, 0, brands_, brands_);
  set_product(covariance, dynamics_.root(), dynamics_.root().transpose());
  for (Index lane = 0; lane < count_; ++lane) {
    const auto write = [&](Packs values, double sign) {
      for (Index r = 0; r < values.rows; ++r) {
        for (Index c = 0; c < values.columns; ++c) *state++ = sign * values(r, c)[lane];
      }
    };
    write(effects_, 1);
    write(dynamics_.minus_adjustment(), -1);
    write(covariance, 1);
  }
}

void EcmBatch::restart_acceptance() { std::ranges::fill(dynamics_.accepted, Pack(0.0)); }

void EcmBatch::store_acceptance(double* shares, Index sweeps) const {
  for (Index lane = 0; lane < count_; ++lane) {
    for (const Pack& count : dynamics_.accepted) {
      *shares++ = count[lane] / static_cast<double>(sweeps);
    }
  }
}

void EcmBatch::begin(Index sweep) {
  variates_.begin(sweep);
  const Moment* moments = moments_.data();
  const std::int64_t *rows = group_.rows.data, *columns = group_.columns.data;
  for (Index p = 0; p < size_; ++p) {
    const Pack* weights = &dynamics_.transition_weights()(rows[p], 0);
    const Pack* start_weights = &dynamics_.start_weights()(rows[p], 0);
    const std::int32_t* cell = cells(columns[p]);
    const auto weighed = [=](Index row, Index column) {
      const Moment& moment = moments[cell[column]];
      return weights[row] * moment.transitions + start_weights[row] * moment.starts;
    };
    Pack* precision = &likelihood_(p, 0);
    for (Index q = 0; q <= p; ++q) precision[q] = weighed(rows[q], columns[q]);
    if (p < others_) precision[p] += group_.precisions[p];
    Pack linear = 0.0;
    for (Index row = 0; row < 2 * brands_; ++row) linear += weighed(row, row);
    likelihood_(size_, p) = linear;
  }
}

void EcmBatch::centre_on(Packs coefficients) {
  set_product({means_.data, coefficients.rows, brands_, brands_, 1}, coefficients,
              moderators_.transpose());
}

// Also finds the slope of the own effects' log likelihood at their prior means.
void EcmBatch::integrate_other_effects() {
  eliminate(likelihood_, others_);
  const Packs own = own_likelihood();
  assign(pull_, [&](Index, Index i) {
    Pack slope = own(own_, i);
    for (Index j = 0; j < own_; ++j) slope -= own(std::max(i, j), std::min(i, j)) * means_(0, j);
    return slope;
  });
}

// Adds the own effects' prior precision to a square, on both sides of its diagonal.
void EcmBatch::add_prior(Packs square, Packs precision, double sign) const {
  for (Index e = 0; e < precision.rows; ++e) {
    for (Index f = 0; f < precision.rows; ++f) {
      const Pack value = sign * precision(e, f);
      for (Index i = 0; i < brands_; ++i) square(e * brands_ + i, f * brands_ + i) += value;
    }
  }
}

double EcmBatch::log_marginal(Packs precision) {
  const Packs gaussian = joint_.block(0, 0, own_ + 1, own_),
              pull = gaussian.block(own_, 0, 1, own_);
  copy(gaussian.block(0, 0, own_, own_), own_likelihood());
  copy(pull, pull_);
  add_prior(gaussian, precision, 1);
  eliminate(gaussian, own_);
  return sum(counted_ * (0.5 * inner(pull, pull) - log_diagonal(gaussian)));
}

void EcmBatch::add_marginal(EcmCoefficients& coefficients, Packs precision) {
  const Packs own = own_likelihood(), of_means = joint_.block(own_, own_, own_ + 1, own_);
  copy(joint_.block(0, 0, own_, own_), own);
  fill(joint_.block(own_, 0, own_ + 1, 2 * own_), 0.0);
  copy(joint_.block(2 * own_, 0, 1, own_), own.block(own_, 0, 1, own_));
  add_prior(joint_, precision, 1);
  add_prior(joint_.block(own_, 0, own_, own_), precision, -1);
  add_prior(of_means, precision, 1);
  eliminate(joint_, own_);
  for (Index lane = 0; lane < count_; ++lane) coefficients.add(of_means, lane);
}

void EcmBatch::add_conditional(EcmCoefficients& coefficients, Packs precision) {
  const Packs of_means = joint_.block(0, 0, own_ + 1, own_);
  fill(of_means, 0.0);
  add_prior(of_means, precision, 1);
  set_product(of_means.block(own_, 0, 1, own_), effects_.block(0, others_, 1, own_),
              of_means.block(0, 0, own_, own_));
  for (Index lane = 0; lane < count_; ++lane) coefficients.add(of_means, lane);
}

void EcmBatch::draw_effects_together() {
  const Pack* normals = variates_.normals(size_).data;
  // The own effects first, given their means; then the others, given those.
  copy(spare_.block(0, own_, 1, own_), means_);
  draw_eliminated(joint_, own_, normals + others_, spare_.data);
  copy(effects_.block(0, others_, 1, own_), spare_);
  draw_eliminated(likelihood_, others_, normals, effects_.data);
}

void EcmBatch::draw_effects_in_turn(Packs precision) {
  const Packs own = own_likelihood(), prior = joint_.block(0, 0, own_, own_);
  fill(prior, 0.0);
  add_prior(prior, precision, 1);
  add_prior(own, precision, 1);
  add_product(own.block(own_, 0, 1, own_), means_, prior);

  const Pack* normals = variates_.normals(size_).data;
  const Index edges[] = {0, others_, others_ + own_ / 2, size_};
  for (Index block = 0; block < 3; ++block) {
    const Index first = edges[block], end = edges[block + 1], count = end - first;
    // The block's Gaussian is formed in place, so the row under it is borrowed for a while.
    const Packs gaussian = likelihood_.block(first, first, count + 1, count);
    const Packs linear = gaussian.block(count, 0, 1, count), saved = spare_.block(0, 0, 1, count);
    copy(saved, linear);
    assign(linear, [&](Index, Index j) {
      Pack value = likelihood_(size_, first + j);
      for (Index i = 0; i < first; ++i) value -= likelihood_(first + j, i) * effects_(0, i);
      for (Index i = end; i < size_; ++i) value -= likelihood_(i, first + j) * effects_(0, i);
      return value;
    });
    eliminate(gaussian, count);
    draw_eliminated(gaussian, count, normals + first, effects_.data + first);
    copy(linear, saved);
  }
}

void EcmBatch::draw_dynamics() {
  const Moment* moments = moments_.data();
  const std::int64_t* columns = group_.columns.data;
  const Pack* effects = effects_.data;
  // Row `row` of u is the data's column `row`, less each of its effects times that one's column.
  const auto times_row = [&](Index row, auto moment_of) {
    Moment total = moment_of(row);
    for (Index p : effects_by_row_[row]) {
      const Moment moment = moment_of(columns[p]);
      total.transitions -= effects[p] * moment.transitions;
      total.starts -= effects[p] * moment.starts;
    }
    return total;
  };
  for (Index a = 0; a < 2 * brands_; ++a) {
    for (Index b = 0; b <= a; ++b) {
      const Moment total = times_row(a, [&](Index left) {
        const std::int32_t* cell = cells(left);
        return times_row(b, [=](Index right) { return moments[cell[right]]; });
      });
      transitions_(a, b) = transitions_(b, a) = total.transitions;
      starts_(a, b) = starts_(b, a) = total.starts;
    }
  }
  dynamics_.draw(transitions_, starts_, variates_);
}

void EcmBatch::add_scatter(Packs scatter) {
  assign(pull_,
         [&](Index, Index i) { return counted_ * (effects_(0, others_ + i) - means_(0, i)); });
  const Packs deviations(pull_.data, scatter.rows, brands_, brands_, 1);
  add_product(scatter, deviations, deviations.transpose());
}

}  // namespace endcap
