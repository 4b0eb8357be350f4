#pragma once

#include <cstddef>
#include <cstdint>

namespace presage {

// A gradient and a hessian in fixed point, as the halves of one integer, so that one addition sums both. Integer sums
// do not depend on their order, which is why a model is the same on any number of threads.
using Sums = uint64_t;

inline Sums pack(int32_t gradient, uint32_t hessian) { return Sums{static_cast<uint32_t>(gradient)} << 32 | hessian; }
inline int32_t gradient_of(Sums sums) { return static_cast<int32_t>(sums >> 32); }
inline int32_t hessian_of(Sums sums) { return static_cast<int32_t>(sums); }

// Each histogram begins on a cache line of its own.
constexpr size_t in_whole_lines(size_t sums) { return (sums + 7) / 8 * 8; }

// What one round's real gradients and hessians were multiplied by.
struct Scales {
  float gradient = 1;
  float hessian = 1;
};

}  // namespace presage
