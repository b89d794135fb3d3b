// Random streams that depend on the seed and the task alone, never on the thread.
#pragma once

#include <cstdint>

#include "runtime/array.hpp"

namespace endcap {

// SplitMix64 (Steele, Lea and Flood, "Fast Splittable Pseudorandom Number Generators"). Any draw
// can be computed from its position, so the NumPy twins reproduce the same draws in bulk.
class RandomStream {
 public:
  RandomStream(std::uint64_t seed, std::uint64_t task) : key_(mix(mix(seed) + kGamma * task)) {}

  std::uint64_t bits(std::uint64_t position) const { return mix(key_ + kGamma * (position + 1)); }

  // Uniform on 0, ..., count - 1, for a count below 2^32.
  Index below(Index count, std::uint64_t position) const {
    return static_cast<Index>((bits(position) >> 32) * static_cast<std::uint64_t>(count) >> 32);
  }

  // Uniform strictly between 0 and 1.
  double uniform(std::uint64_t position) const {
    return (static_cast<double>(static_cast<std::int64_t>(bits(position) >> 12)) + 0.5) * 0x1p-52;
  }

 private:
  static constexpr std::uint64_t kGamma = 0x9e3779b97f4a7c15;

  static std::uint64_t mix(std::uint64_t z) {
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
    return z ^ (z >> 31);
  }

  std::uint64_t key_;
};

}  // namespace endcap
