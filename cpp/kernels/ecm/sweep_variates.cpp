#include "kernels/ecm/sweep_variates.hpp"

#include <limits>

#include "kernels/shared/normal.hpp"

namespace endcap {

Variates::Variates(std::uint64_t seed, std::uint64_t first, Index count, Index normals,
                   Index uniforms)
    : normal_count_(normals),
      uniform_count_(uniforms),
      values_(normals + uniforms + kBlock / kLanes, Pack(0.5)) {
  for (Index lane = 0; lane < count; ++lane) streams_.emplace_back(seed, first + lane);
}

void Variates::begin(Index sweep) {
  const Index total = normal_count_ + uniform_count_, last = std::ssize(streams_) - 1;
  const auto start = static_cast<std::uint64_t>(sweep) * static_cast<std::uint64_t>(total);
  auto* numbers = reinterpret_cast<double*>(values_.data());
  for (Index i = 0; i < total; ++i) {
    double value = 0;
    for (Index lane = 0; lane < kLanes; ++lane) {
      if (lane <= last) value = streams_[lane].uniform(start + i);
      numbers[i * kLanes + lane] = value;
    }
  }
  for (Index done = 0, count = normal_count_ * kLanes; done < count; done += kBlock) {
    normal_quantile(Block::load(numbers + done)).store(numbers + done, count - done);
  }
  next_normal_ = 0;
  next_uniform_ = normal_count_;
}

Packs Variates::normals(Index rows, Index columns) {
  const Packs taken(values_.data() + next_normal_, rows, columns, columns, 1);
  next_normal_ += rows * columns;
  return taken;
}

Pack Variates::log_uniform() { return log(values_[next_uniform_++]); }

Pack Variates::gamma(Pack shape) {
  const Pack z = normals(1)(0, 0), d = shape - 1.0 / 3;
  const Pack root = 1.0 + z / sqrt(9.0 * d), v = root * root * root;
  return if_less(log_uniform(), 0.5 * z * z + d * (1.0 - v + log(v)), d * v,
                 std::numeric_limits<double>::quiet_NaN());
}

// The root is C B^-1, where C C' is the scale and the lower triangular B has B'B ~ Wishart(I).
void Variates::inverse_wishart_root(Packs result, Packs scale, Pack freedom) {
  const Index size = scale.rows;
  take_root(scale);
  copy(result, scale);
  for (Index k = size; k-- > 0;) {
    const Pack diagonal = sqrt(2.0 * gamma(0.5 * (freedom - static_cast<double>(size - 1 - k))));
    const Packs left = normals(k);
    for (Index r = k; r < size; ++r) {
      result(r, k) /= diagonal;
      for (Index c = 0; c < k; ++c) result(r, c) -= result(r, k) * left(c, 0);
    }
  }
}

}  // namespace endcap
