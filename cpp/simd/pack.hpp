// One vector register of doubles that reads like a number. Each lane holds a separate problem, so
// scalar code solves kLanes small problems at once, and a NaN in one lane leaves the others alone.
#pragma once

#include <cstring>

#include "simd/block.hpp"

namespace endcap {

class Pack {
  using Packet = Eigen::internal::packet_traits<double>::type;

 public:
  Pack() = default;
  ENDCAP_INLINE Pack(double value) : lanes_(Eigen::internal::pset1<Packet>(value)) {}

  // Lane i holds value(i).
  template <class Function>
  static ENDCAP_INLINE Pack from(Function value) {
    double values[kLanes];
    for (Index lane = 0; lane < kLanes; ++lane) values[lane] = value(lane);
    return Pack(Eigen::internal::ploadu<Packet>(values));
  }
  ENDCAP_INLINE double operator[](Index lane) const {
    double value;
    std::memcpy(&value, reinterpret_cast<const char*>(this) + lane * sizeof value, sizeof value);
    return value;
  }

#define ENDCAP_OPERATOR(symbol, step)                         \
  friend ENDCAP_INLINE Pack operator symbol(Pack x, Pack y) { \
    return Pack(Eigen::internal::step(x.lanes_, y.lanes_));   \
  }                                                           \
  ENDCAP_INLINE Pack& operator symbol## = (Pack y) { return *this = *this symbol y; }
  ENDCAP_OPERATOR(+, padd)
  ENDCAP_OPERATOR(-, psub)
  ENDCAP_OPERATOR(*, pmul)
  ENDCAP_OPERATOR(/, pdiv)
#undef ENDCAP_OPERATOR

  friend ENDCAP_INLINE Pack sqrt(Pack x) { return Pack(Eigen::internal::psqrt(x.lanes_)); }
  friend Pack log(Pack x) { return Pack(Eigen::internal::plog(x.lanes_)); }
  friend ENDCAP_INLINE double sum(Pack x) { return Eigen::internal::predux(x.lanes_); }

  // x < y ? yes : no, lane by lane. A NaN on either side gives `no`.
  friend ENDCAP_INLINE Pack if_less(Pack x, Pack y, Pack yes, Pack no) {
    using namespace Eigen::internal;
    return Pack(pselect(pcmp_lt(x.lanes_, y.lanes_), yes.lanes_, no.lanes_));
  }

 private:
  ENDCAP_INLINE explicit Pack(Packet lanes) : lanes_(lanes) {}

  Packet lanes_;
};

}  // namespace endcap
