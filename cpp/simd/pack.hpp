// One vector register of doubles that reads like a number. Each lane holds a separate problem, so
// scalar code solves kLanes small problems at once, and a NaN in one lane leaves the others alone.
#pragma once

#include <cstring>

#include "simd/packet.hpp"

namespace endcap {

class Pack {
 public:
  Pack() = default;
  ENDCAP_INLINE Pack(double value) : lanes_(packet::pset1<Packet>(value)) {}

  static ENDCAP_INLINE Pack load(const double* values) {
    return Pack(packet::ploadu<Packet>(values));
  }
  ENDCAP_INLINE void store(double* values) const { packet::pstoreu(values, lanes_); }

  // Lane i holds value(i).
  template <class Function>
  static ENDCAP_INLINE Pack from(Function value) {
    double values[kLanes];
    for (Index lane = 0; lane < kLanes; ++lane) values[lane] = value(lane);
    return load(values);
  }
  ENDCAP_INLINE double operator[](Index lane) const {
    double value;
    std::memcpy(&value, reinterpret_cast<const char*>(this) + lane * sizeof value, sizeof value);
    return value;
  }

#define ENDCAP_OPERATOR(symbol, step)                         \
  friend ENDCAP_INLINE Pack operator symbol(Pack x, Pack y) { \
    return Pack(packet::step(x.lanes_, y.lanes_));            \
  }                                                           \
  ENDCAP_INLINE Pack& operator symbol## = (Pack y) { return *this = *this symbol y; }
  ENDCAP_OPERATOR(+, padd)
  ENDCAP_OPERATOR(-, psub)
  ENDCAP_OPERATOR(*, pmul)
  ENDCAP_OPERATOR(/, pdiv)
#undef ENDCAP_OPERATOR

  friend ENDCAP_INLINE Pack sqrt(Pack x) { return Pack(packet::psqrt(x.lanes_)); }
  friend Pack log(Pack x) { return Pack(packet::plog(x.lanes_)); }
  friend ENDCAP_INLINE double sum(Pack x) { return packet::predux(x.lanes_); }

  // x < y ? yes : no, lane by lane. A NaN on either side gives `no`.
  friend ENDCAP_INLINE Pack if_less(Pack x, Pack y, Pack yes, Pack no) {
    using namespace packet;
    return Pack(pselect(pcmp_lt(x.lanes_, y.lanes_), yes.lanes_, no.lanes_));
  }

 private:
  ENDCAP_INLINE explicit Pack(Packet lanes) : lanes_(lanes) {}

  Packet lanes_;
};

}  // namespace endcap
