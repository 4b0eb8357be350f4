#pragma once

#include <cmath>
#include <cstdint>

namespace presage {

// One row of a tree's sample. A row drawn several times appears once, with its weight multiplied.
struct Draw {
  uint32_t row;
  float weight;
  double label;
};

// An impurity keeps `width()` sums for a set of rows, the first of which is its weight. A split's gain is the
// `purity` of its sides less that of the whole.

// Also serves for the Gini impurity of two classes, which is twice the variance of their index.
struct Variance {
  static constexpr size_t width() { return 2; }
  static void add(double* sums, const Draw& draw) {
    using Pair = double __attribute__((vector_size(16), aligned(8)));
    *reinterpret_cast<Pair*>(sums) += Pair{draw.weight, draw.weight * draw.label};
  }
  static double purity(const double* sums) { return sums[1] * sums[1] / sums[0]; }
};

struct ClassImpurity {
  size_t classes;
  bool uses_entropy;

  size_t width() const { return classes + 1; }
  static void add(double* sums, const Draw& draw) {
    sums[0] += draw.weight;
    sums[1 + static_cast<size_t>(draw.label)] += draw.weight;
  }
  double purity(const double* sums) const {
    double purity = 0;
    for (size_t place = 1; place <= classes; place++) {
      if (sums[place] > 0)
        purity += sums[place] * (uses_entropy ? std::log(sums[place] / sums[0]) : sums[place] / sums[0]);
    }
    return purity;
  }
};

}  // namespace presage
