// The most multiply-adds and exponentials that one core does: independent chains, all in registers.
#include "simd/block.hpp"

using endcap::Block;

// Each returns a sum, so that its work is not optimised away, and counts that work in `done`.
extern "C" double multiply_adds(long rounds, double factor, double* done) {
  const Block scale = factor;
  Block a = Block::counting(), b = a + 0.25, c = a + 0.5;
  asm volatile("" : "+m"(a), "+m"(b), "+m"(c));
  for (long i = 0; i < rounds; ++i)
    a = a * scale + scale, b = b * scale + scale, c = c * scale + scale;
  *done = 3.0 * endcap::kBlock * static_cast<double>(rounds);
  return sum(a + b + c);
}

extern "C" double exponentials(long rounds, double factor, double* done) {
  Block x = Block::counting() * -factor, total = 0;
  for (long i = 0; i < rounds; ++i) total += exp(x += 1e-9);
  *done = endcap::kBlock * static_cast<double>(rounds);
  return sum(total);
}
