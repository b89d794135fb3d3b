// Inverts several small positive definite matrices at once, one in each lane of a vector register.
// A matrix of a few dozen rows is too small to fill the registers alone.
#pragma once

#include <vector>

#include "simd/packet.hpp"

namespace endcap {

// The lower triangles of kLanes symmetric matrices, packed by rows. They start as identities.
class LaneMatrices {
 public:
  explicit LaneMatrices(Index size);

  // Entries 0 to i of row i.
  Lanes* row(Index i) { return &entries_[i * (i + 1) / 2]; }
  const Lanes* row(Index i) const { return &entries_[i * (i + 1) / 2]; }

  // In place. Throws SingularMatrix if any of them is not positive definite.
  void invert();

  // result = A x, for a vector of `size` entries in each lane.
  void apply(const Lanes* x, Lanes* result) const;

 private:
  void sweep(Index first, Lanes* before, Lanes* after);

  Index size_, padded_;
  std::vector<Lanes> entries_;
};

}  // namespace endcap
