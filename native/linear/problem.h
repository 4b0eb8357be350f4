#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "family.h"

namespace presage::linear {

using Vector = std::vector<double>;

// Numbers, where anything but a finite one is missing; or category codes, where any outside [0, count) is none.
struct Feature {
  bool is_category = false;
  const double* numbers = nullptr;
  const int32_t* codes = nullptr;
  size_t count = 0;

  // `count` stands for no category.
  size_t level(size_t row) const {
    const auto code = static_cast<size_t>(codes[row]);
    return code < count ? code : count;
  }
};

// The fields mean what they do in TypeScript's GlmRequest.
struct Problem {
  size_t rows = 0;
  std::vector<Feature> features;
  const double* labels = nullptr;
  const double* weights = nullptr;
  int offset_feature = -1;
  Family family;
  size_t outputs = 1;
  double l1 = 0;
  double l2 = 0;
  bool sample_deviation = true;
  bool fit_intercept = true;
  size_t max_iterations = 0;
};

inline double dot(const Vector& left, const Vector& right) {
  double sum = 0;
  for (size_t index = 0; index < left.size(); index++) sum += left[index] * right[index];
  return sum;
}

}  // namespace presage::linear
