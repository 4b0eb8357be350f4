#pragma once

#include "trees/boosting/leaf_rows.h"
#include "trees/boosting/row_weights.h"

namespace presage {

// How many source rows a leaf holds, and their weight.
struct Mass {
  size_t rows;
  double weight;
};

// Sums a leaf's gradients by cell, each thread on its own, then unpacks those sums into a histogram by feature and bin.
class HistogramBuilder {
 public:
  HistogramBuilder(BoostingData& data, const RowWeights& weights, const LeafRows& leaf_rows);

  // Every group must be unpacked before the next call.
  Mass accumulate(size_t leaf, const Sums* gradients);
  Sums accumulated_total() const;
  void unpack(size_t group, Sums* histogram);

  Mass weigh(size_t leaf) const;
  std::vector<uint32_t> count_rows_by_bin(size_t leaf, const BinnedFeature& feature) const;

 private:
  struct alignas(64) ThreadSums {
    Buffer<Sums> cells;
    Sums mass = 0;
    bool is_used = false;
  };

  Sums mass_of(const uint32_t* rows, size_t count) const;
  Mass unpack_mass(size_t leaf, Sums mass) const;

  BoostingData& data_;
  const RowWeights& weights_;
  const LeafRows& leaf_rows_;
  std::vector<ThreadSums> threads_;
};

}  // namespace presage
