// A block of draws that fills four vector registers: enough independent work to hide the latency of
// each step. It is made of Eigen's packets rather than being an Eigen array, because compilers keep
// arrays of this size in memory, and take seconds over their expression templates.
#pragma once

#include <cstring>
#include <numbers>

#include "simd/packet.hpp"

namespace endcap {

inline constexpr Index kBlock = 4 * kLanes;

class Block {
 public:
  Block() = default;
  // Numbers convert, so that formulas can mix them with blocks.
  ENDCAP_INLINE Block(double value) : a_(constant(value)), b_(a_), c_(a_), d_(a_) {}

  static ENDCAP_INLINE Block load(const double* values) {
    using namespace packet;
    return {ploadu<Packet>(values), ploadu<Packet>(values + kLanes),
            ploadu<Packet>(values + 2 * kLanes), ploadu<Packet>(values + 3 * kLanes)};
  }
  // The first `count` values, then zeros.
  static Block load(const double* values, Index count) {
    Block block = 0;
    std::memcpy(static_cast<void*>(&block), values, sizeof(double) * std::min(count, kBlock));
    return block;
  }
  static ENDCAP_INLINE Block load(const float* values) {
    return {widened(values), widened(values + kLanes), widened(values + 2 * kLanes),
            widened(values + 3 * kLanes)};
  }
  // The same from an array that stops at `end`, with zeros beyond it.
  static ENDCAP_INLINE Block load(const float* values, const float* end) {
    if (end - values >= kBlock) [[likely]]
      return load(values);
    float padded[kBlock] = {};
    std::copy(values, end, padded);
    return load(padded);
  }
  ENDCAP_INLINE void store(double* values) const {
    using namespace packet;
    pstoreu(values, a_), pstoreu(values + kLanes, b_);
    pstoreu(values + 2 * kLanes, c_), pstoreu(values + 3 * kLanes, d_);
  }
  void store(double* values, Index count) const {
    std::memcpy(values, this, sizeof(double) * std::min(count, kBlock));
  }
  // 0, 1, 2 and so on.
  static Block counting() {
    double values[kBlock];
    std::iota(values, values + kBlock, 0.0);
    return load(values);
  }

#define ENDCAP_BINARY(name, step)                                                    \
  friend ENDCAP_INLINE Block name(const Block& x, const Block& y) {                  \
    using namespace packet;                                                          \
    return {step(x.a_, y.a_), step(x.b_, y.b_), step(x.c_, y.c_), step(x.d_, y.d_)}; \
  }
#define ENDCAP_UNARY(name, step)                             \
  friend ENDCAP_INLINE Block name(const Block& x) {          \
    using namespace packet;                                  \
    return {step(x.a_), step(x.b_), step(x.c_), step(x.d_)}; \
  }
  ENDCAP_BINARY(operator+, padd)
  ENDCAP_BINARY(operator-, psub)
  ENDCAP_BINARY(operator*, pmul)
  ENDCAP_BINARY(operator/, pdiv)
  ENDCAP_BINARY(min, pmin)
  ENDCAP_BINARY(max, pmax)
  ENDCAP_UNARY(operator-, pnegate)
  ENDCAP_UNARY(abs, pabs)
  ENDCAP_UNARY(sqrt, psqrt)
  ENDCAP_UNARY(log, plog)
  ENDCAP_UNARY(rint, print)
#undef ENDCAP_BINARY
#undef ENDCAP_UNARY

  ENDCAP_INLINE Block& operator+=(const Block& y) { return *this = *this + y; }
  ENDCAP_INLINE Block& operator*=(const Block& y) { return *this = *this * y; }

  friend ENDCAP_INLINE Block clamp(const Block& x, double low, double high) {
    return min(max(x, low), high);
  }
  friend ENDCAP_INLINE double sum(const Block& x) {
    using namespace packet;
    return predux(padd(padd(x.a_, x.b_), padd(x.c_, x.d_)));
  }
  friend ENDCAP_INLINE double largest(const Block& x) {
    using namespace packet;
    return predux_max(pmax(pmax(x.a_, x.b_), pmax(x.c_, x.d_)));
  }

  // Good to two units in the last place, for x within 700 of zero; the caller sees to that. Unlike
  // Eigen's, it needs no division.
  friend ENDCAP_INLINE Block exp(const Block& x) {
    const Block shifted = x * std::numbers::log2e + kRounder, power = shifted - kRounder;
    const Block r = (x - power * kLogTwoHigh) - power * kLogTwoLow;
    Block series = 1.0 / 479001600;
    for (double factorial :
         {39916800., 3628800., 362880., 40320., 5040., 720., 120., 24., 6., 2., 1., 1.}) {
      series = series * r + 1 / factorial;
    }
    return series *
           Block(two_to(shifted.a_), two_to(shifted.b_), two_to(shifted.c_), two_to(shifted.d_));
  }

 private:
  // Adding this rounds to a whole number, and leaves that number's biased exponent in the low bits.
  static constexpr double kRounder = 0x1.8p52 + 1023;
  // ln 2 in two parts, the first short enough that its multiples are exact.
  static constexpr double kLogTwoHigh = 0x1.62e42feep-1, kLogTwoLow = 0x1.a39ef35793c76p-33;

  ENDCAP_INLINE Block(Packet a, Packet b, Packet c, Packet d) : a_(a), b_(b), c_(c), d_(d) {}

  static ENDCAP_INLINE Packet constant(double value) { return packet::pset1<Packet>(value); }

  static ENDCAP_INLINE Packet widened(const float* values) {
#if defined(EIGEN_VECTORIZE_AVX512)
    return _mm512_cvtps_pd(_mm256_loadu_ps(values));
#elif defined(EIGEN_VECTORIZE_AVX)
    return _mm256_cvtps_pd(_mm_loadu_ps(values));
#else
    const double pair[kLanes] = {values[0], values[1]};
    return packet::ploadu<Packet>(pair);
#endif
  }

  static ENDCAP_INLINE Packet two_to(Packet shifted) {
#if defined(EIGEN_VECTORIZE_AVX512)
    return _mm512_castsi512_pd(_mm512_slli_epi64(_mm512_castpd_si512(shifted), 52));
#elif defined(EIGEN_VECTORIZE_AVX2)
    return _mm256_castsi256_pd(_mm256_slli_epi64(_mm256_castpd_si256(shifted), 52));
#elif defined(EIGEN_VECTORIZE_SSE2) && !defined(EIGEN_VECTORIZE_AVX)
    return _mm_castsi128_pd(_mm_slli_epi64(_mm_castpd_si128(shifted), 52));
#else
    return packet::pldexp(constant(1), packet::psub(shifted, constant(kRounder)));
#endif
  }

  Packet a_, b_, c_, d_;
};

}  // namespace endcap
