// Moves numbers between plain rows and vector registers, where a row's end may fill only a part.
#pragma once

#include "simd/packet.hpp"

namespace endcap {

// The first `count` lanes, from 1 to all of them. Memory beyond those is never touched.
class FirstLanes {
 public:
#if defined(EIGEN_VECTORIZE_AVX512)
  explicit FirstLanes(Index count) : mask_(static_cast<__mmask8>((1u << count) - 1)) {}

  ENDCAP_INLINE Lanes load(const double* from) const {
    Lanes x;
    _mm512_storeu_pd(x.data(), _mm512_maskz_loadu_pd(mask_, from));
    return x;
  }
  ENDCAP_INLINE void store(double* to, const Lanes& x) const {
    _mm512_mask_storeu_pd(to, mask_, _mm512_loadu_pd(x.data()));
  }

 private:
  __mmask8 mask_;
#elif defined(EIGEN_VECTORIZE_AVX2)
  explicit FirstLanes(Index count)
      : mask_(_mm256_cmpgt_epi64(_mm256_set1_epi64x(count), _mm256_setr_epi64x(0, 1, 2, 3))),
        count_(count) {}

  ENDCAP_INLINE Lanes load(const double* from) const {
    Lanes x;
    _mm256_storeu_pd(x.data(), _mm256_maskload_pd(from, mask_));
    return x;
  }
  // AVX2's masked store is slow on AMD's processors.
  ENDCAP_INLINE void store(double* to, const Lanes& x) const {
    const __m256d all = _mm256_loadu_pd(x.data());
    if (count_ == kLanes) return _mm256_storeu_pd(to, all);
    if (count_ == 1) return _mm_store_sd(to, _mm256_castpd256_pd128(all));
    _mm_storeu_pd(to, _mm256_castpd256_pd128(all));
    if (count_ == 3) _mm_store_sd(to + 2, _mm256_extractf128_pd(all, 1));
  }

 private:
  __m256i mask_;
  Index count_;
#else
  explicit FirstLanes(Index count) : count_(count) {}

  ENDCAP_INLINE Lanes load(const double* from) const {
    if (count_ == kLanes) return Lanes::Map(from);
    Lanes x;
    for (Index i = 0; i < kLanes; ++i) x[i] = i < count_ ? from[i] : 0;
    return x;
  }
  ENDCAP_INLINE void store(double* to, const Lanes& x) const {
    for (Index i = 0; i < kLanes; ++i) {
      if (i < count_) to[i] = x[i];
    }
  }

 private:
  Index count_;
#endif
};

// Calls `use(start, lanes)` for each register's worth of a row. Eigen's own loops take the ends of
// a short row one number at a time.
template <class Use>
ENDCAP_INLINE void for_each_register(Index count, Use use) {
  for (Index i = 0; i < count; i += kLanes) use(i, FirstLanes(std::min(kLanes, count - i)));
}

#if defined(EIGEN_VECTORIZE_AVX512)
// Three rounds exchange single numbers, pairs and fours: half the steps that Eigen's takes.
ENDCAP_INLINE void transpose(Lanes (&square)[kLanes]) {
  __m512d a[8], b[8];
  for (int i = 0; i < 8; i += 2) {
    const __m512d x = _mm512_loadu_pd(square[i].data()), y = _mm512_loadu_pd(square[i + 1].data());
    a[i] = _mm512_unpacklo_pd(x, y), a[i + 1] = _mm512_unpackhi_pd(x, y);
  }
  for (int i : {0, 1, 4, 5}) {
    b[i] = _mm512_shuffle_f64x2(a[i], a[i + 2], 0x88);
    b[i + 2] = _mm512_shuffle_f64x2(a[i], a[i + 2], 0xDD);
  }
  for (int i = 0; i < 4; ++i) {
    _mm512_storeu_pd(square[i].data(), _mm512_shuffle_f64x2(b[i], b[i + 4], 0x88));
    _mm512_storeu_pd(square[i + 4].data(), _mm512_shuffle_f64x2(b[i], b[i + 4], 0xDD));
  }
}
#else
ENDCAP_INLINE void transpose(Lanes (&square)[kLanes]) {
  using namespace packet;
  Square block;
  for (Index i = 0; i < kLanes; ++i) block.packet[i] = ploadu<Packet>(square[i].data());
  ptranspose(block);
  for (Index i = 0; i < kLanes; ++i) pstoreu(square[i].data(), block.packet[i]);
}
#endif

// Puts each lane's own row side by side with the others: lanes[j][lane] = rows[lane][offset + j].
ENDCAP_INLINE void interleave(const double* const* rows, Index offset, Index count, Lanes* lanes) {
  for (Index first = 0; first < count; first += kLanes) {
    if (first + 1 == count) {  // One number is not worth a transposition.
      for (Index i = 0; i < kLanes; ++i) lanes[first][i] = rows[i][offset + first];
      return;
    }
    const FirstLanes part(std::min(kLanes, count - first));
    Lanes square[kLanes];
    for (Index i = 0; i < kLanes; ++i) square[i] = part.load(rows[i] + offset + first);
    transpose(square);
    for (Index j = 0; j < kLanes; ++j) {
      if (first + j < count) lanes[first + j] = square[j];
    }
  }
}

// The reverse, for rows that lie `step` apart: rows[lane * step + j] = entry(j)[lane].
template <class Entry>
ENDCAP_INLINE void deinterleave(Entry entry, Index count, double* rows, Index step) {
  for_each_register(count, [=](Index first, FirstLanes part) {
    Lanes square[kLanes];
    for (Index j = 0; j < kLanes; ++j) square[j] = entry(std::min(first + j, count - 1));
    transpose(square);
    for (Index i = 0; i < kLanes; ++i) part.store(rows + i * step + first, square[i]);
  });
}

}  // namespace endcap
