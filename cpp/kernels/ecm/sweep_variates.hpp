// The random numbers of one sweep of a Markov chain, with a stream in each lane.
#pragma once

#include <cstdint>
#include <vector>

#include "linalg/pack_algebra.hpp"
#include "runtime/random.hpp"

namespace endcap {

// Every sweep takes the same count of numbers, so a twin can find them by position. A draw that
// needs rejection therefore gets one try, and is NaN if that fails. The chain then keeps its state,
// which is exact, because the chance of failure does not depend on the state.
class Variates {
 public:
  // The lanes take tasks from `first` on; after `count` of them, the last is repeated.
  Variates(std::uint64_t seed, std::uint64_t first, Index count, Index normals, Index uniforms);

  void begin(Index sweep);

  // The next standard normals, as a matrix.
  Packs normals(Index rows, Index columns = 1);
  Pack log_uniform();

  // With unit scale and a shape of at least 1, as in Marsaglia and Tsang, "A Simple Method for
  // Generating Gamma Variables". Takes one normal and one uniform.
  Pack gamma(Pack shape);

  // The lower root of an inverse Wishart matrix, by Bartlett's decomposition; `scale` is spoilt.
  // Of size n, it takes n (n + 1) / 2 normals and n uniforms.
  void inverse_wishart_root(Packs result, Packs scale, Pack freedom);

 private:
  std::vector<RandomStream> streams_;
  Index normal_count_, uniform_count_, next_normal_ = 0, next_uniform_ = 0;
  std::vector<Pack> values_;  // the normals, then the uniforms
};

}  // namespace endcap
