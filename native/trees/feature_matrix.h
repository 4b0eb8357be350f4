#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <vector>

namespace presage {

// A view of JavaScript's arrays, valid during one call.
struct FeatureColumn {
  const double* values = nullptr;
  const int32_t* codes = nullptr;
  bool is_category = false;
  size_t category_count = 0;

  double at(size_t row) const {
    if (!is_category) return values[row];
    return codes[row] < 0 ? std::numeric_limits<double>::quiet_NaN() : codes[row];
  }
};

struct FeatureMatrix {
  size_t rows = 0;
  std::vector<FeatureColumn> columns;
};

}  // namespace presage
