// One vector register of doubles, and Eigen's operations on it. Eigen does not promise to keep
// these, so no other file names its internal namespace, and a new release is met here alone.
#pragma once

#include <Eigen/Core>

#include "runtime/array.hpp"

#if defined(__GNUC__)
#define ENDCAP_INLINE __attribute__((always_inline)) inline
#else
#define ENDCAP_INLINE __forceinline
#endif

namespace endcap {

// As many doubles as one vector register holds.
#if defined(EIGEN_VECTORIZE_AVX512)
inline constexpr Index kLanes = 8;
#elif defined(EIGEN_VECTORIZE_AVX)
inline constexpr Index kLanes = 4;
#else
inline constexpr Index kLanes = 2;
#endif
using Lanes = Eigen::Array<double, kLanes, 1>;

using Packet = Eigen::internal::packet_traits<double>::type;
static_assert(sizeof(Packet) == kLanes * sizeof(double));

namespace packet {

#if defined(__GNUC__)  // GCC objects to any vector type as a template's argument.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wignored-attributes"
#endif
using Square = Eigen::internal::PacketBlock<Packet, kLanes>;
#if defined(__GNUC__)
#pragma GCC diagnostic pop
#endif

using Eigen::internal::pabs;
using Eigen::internal::padd;
using Eigen::internal::pcmp_lt;
using Eigen::internal::pdiv;
using Eigen::internal::pldexp;
using Eigen::internal::ploadu;
using Eigen::internal::plog;
using Eigen::internal::pmax;
using Eigen::internal::pmin;
using Eigen::internal::pmul;
using Eigen::internal::pnegate;
using Eigen::internal::predux;
using Eigen::internal::predux_max;
using Eigen::internal::print;
using Eigen::internal::pselect;
using Eigen::internal::pset1;
using Eigen::internal::psqrt;
using Eigen::internal::pstoreu;
using Eigen::internal::psub;
using Eigen::internal::ptranspose;

}  // namespace packet
}  // namespace endcap
