// Row-major arrays as kernels take and return them: free of Eigen and of Python.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <functional>
#include <memory>
#include <numeric>
#include <type_traits>
#include <vector>

namespace endcap {

using Index = std::ptrdiff_t;

template <std::size_t Rank>
using Shape = std::array<Index, Rank>;

template <std::size_t Rank>
Index element_count(const Shape<Rank>& shape) {
  return std::accumulate(shape.begin(), shape.end(), Index{1}, std::multiplies{});
}

// A window on contiguous memory that someone else owns.
template <class T, std::size_t Rank>
struct View {
  T* data = nullptr;
  Shape<Rank> shape{};

  Index size() const { return element_count(shape); }
  T* begin() const { return data; }
  T* end() const { return data + size(); }

  // Element i of a vector; slice i, along the first axis, of anything larger.
  decltype(auto) operator[](Index i) const {
    if constexpr (Rank == 1) {
      return data[i];
    } else {
      View<T, Rank - 1> slice;
      std::copy(shape.begin() + 1, shape.end(), slice.shape.begin());
      slice.data = data + i * slice.size();
      return slice;
    }
  }

  // Slice i with its first axis kept, as a batch of one.
  View only(Index i) const {
    View slice = *this;
    slice.shape[0] = 1;
    slice.data += i * slice.size();
    return slice;
  }

  operator View<const T, Rank>() const
    requires(!std::is_const_v<T>)
  {
    return {data, shape};
  }
};

template <std::size_t Rank, class T = double>
using Input = View<const T, Rank>;

// A view that owns its memory, zero at first. NumPy takes the memory over without a copy.
template <std::size_t Rank, class T = double>
class Array : public View<T, Rank> {
 public:
  Array() = default;
  explicit Array(const Shape<Rank>& extents) {
    const auto count = static_cast<std::size_t>(element_count(extents));
    storage_ = std::make_unique<T[]>(count + kAlignment / sizeof(T));
    void* start = storage_.get();
    std::size_t room = count * sizeof(T) + kAlignment;
    this->data = static_cast<T*>(std::align(kAlignment, count * sizeof(T), start, room));
    this->shape = extents;
  }

 private:
  // Eigen splits a loop where its memory becomes aligned, and the split can change the rounding.
  // A fixed alignment keeps the last bits from depending on the allocator.
  static constexpr std::size_t kAlignment = 64;

  std::unique_ptr<T[]> storage_;
};

}  // namespace endcap
