#pragma once

#include <cstddef>
#include <vector>

namespace presage {

struct ValueCount {
  double value;
  size_t count;
};

// The distinct values in ascending order, without NaN. Exact when there are few; otherwise from a sample of the rows.
std::vector<ValueCount> count_values(const double* values, size_t rows, size_t sample_size);

}  // namespace presage
