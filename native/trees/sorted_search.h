#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace presage {

// For each of a few values, counts the sorted bounds that lie below it. The searches run in step and without
// branches, so the processor overlaps them. There must be at least one bound.
template <size_t kValues>
void count_bounds_below(const std::vector<double>& bounds, const double* values, uint32_t* counts) {
  const double* const first = bounds.data();
  size_t found[kValues] = {};
  for (size_t span = bounds.size(); span > 1; span -= span / 2) {
    const size_t half = span / 2;
#pragma GCC unroll 8
    for (size_t lane = 0; lane < kValues; lane++) {
      const size_t further = found[lane] + half;
      found[lane] = values[lane] > first[further - 1] ? further : found[lane];
    }
  }
  for (size_t lane = 0; lane < kValues; lane++) counts[lane] = found[lane] + (values[lane] > first[found[lane]]);
}

}  // namespace presage
