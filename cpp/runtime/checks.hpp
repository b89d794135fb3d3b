// Argument checks shared by the kernels. A failed check reaches Python as a ValueError.
#pragma once

#include <cstdint>
#include <stdexcept>
#include <string>

#include "runtime/array.hpp"

namespace endcap {

// A matrix that had to be positive definite was not.
struct SingularMatrix : std::runtime_error {
  SingularMatrix() : std::runtime_error("a matrix is not positive definite") {}
};

inline void require(bool condition, const char* message) {
  if (!condition) throw std::invalid_argument(message);
}

template <std::size_t Rank>
std::string describe(const Shape<Rank>& shape) {
  std::string text;
  for (Index extent : shape) text.append(text.empty() ? "(" : ", ").append(std::to_string(extent));
  return text + ")";
}

template <class T, std::size_t Rank>
void require_shape(const char* name, const View<T, Rank>& array, const Shape<Rank>& expected) {
  if (array.shape == expected) return;
  throw std::invalid_argument(std::string(name) + " has shape " + describe(array.shape) + ", not " +
                              describe(expected));
}

// `offsets` must cut `total` items into groups, none of them empty.
inline void require_offsets(Input<1, std::int64_t> offsets, Index total) {
  require(offsets.size() >= 2 && offsets[0] == 0 && offsets[offsets.size() - 1] == total &&
              std::ranges::adjacent_find(offsets, std::greater_equal{}) == offsets.end(),
          "offsets must rise strictly from 0 to the number of rows");
}

}  // namespace endcap
