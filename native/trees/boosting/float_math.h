#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>

// The library's exp and log neither vectorise nor round alike on every system. These do both.
namespace presage {

template <typename To, typename From>
To same_bits(From from) {
  To to;
  std::memcpy(&to, &from, sizeof to);
  return to;
}

inline float smaller(float a, float b) { return a < b ? a : b; }
inline float larger(float a, float b) { return a > b ? a : b; }

constexpr float kLn2 = 0.69314718f;

// Powers are held within ±30, which keeps all later products clear of overflow and of slow subnormal numbers.
inline float bounded_exp(float power) {
  constexpr float kRounder = 12582912;
  const float bounded = smaller(larger(power, -30), 30);
  const float shifted = bounded * (1 / kLn2) + kRounder;
  const float x = bounded - (shifted - kRounder) * kLn2;
  const float series = 1 + x * (1 + x * (1.f / 2 + x * (1.f / 6 + x * (1.f / 24 + x * (1.f / 120 + x * (1.f / 720))))));
  return same_bits<float>(same_bits<uint32_t>(series) + (same_bits<uint32_t>(shifted) << 23));
}

// Zero gives a finite number, so that zero times its logarithm is zero.
inline float positive_log(float value) {
  constexpr uint32_t kHalfSqrt2 = 0x3f3504f3;
  const int32_t exponent = same_bits<int32_t>(same_bits<uint32_t>(value) - kHalfSqrt2) >> 23;
  const float mantissa = same_bits<float>(same_bits<uint32_t>(value) - (static_cast<uint32_t>(exponent) << 23));
  const float s = (mantissa - 1) / (mantissa + 1), square = s * s;
  return exponent * kLn2 + s * (2 + square * (2.f / 3 + square * (2.f / 5 + square * (2.f / 7))));
}

// Sums in 16 lanes whatever the vector width, so every processor rounds alike. The count is a multiple of 16.
inline float sum_in_lanes(const float* values, size_t count) {
  float lanes[16] = {};
  for (size_t index = 0; index < count; index += 16) {
#pragma GCC unroll 1
    for (size_t lane = 0; lane < 16; lane++) lanes[lane] += values[index + lane];
  }
  for (size_t lane = 0; lane < 8; lane++) lanes[lane] += lanes[lane + 8];
  for (size_t lane = 0; lane < 4; lane++) lanes[lane] += lanes[lane + 4];
  return (lanes[0] + lanes[2]) + (lanes[1] + lanes[3]);
}

}  // namespace presage
