#pragma once

#include <functional>

#include "trees/binning/binned_feature.h"

namespace presage {

// Tracks which leaf of the growing tree each row is in. Only sampled rows are counted and read; the others follow
// the splits so that their scores stay current.
class LeafRows {
 public:
  // Gets rows in batches, each of them readable CellRows::kLookAhead past its end.
  using Reader = std::function<void(const uint32_t* rows, size_t count)>;

  virtual ~LeafRows() = default;

  // Puts every row in leaf 0. The sample has a bit for each padded row, and must last until the next reset.
  virtual void reset(const uint64_t* sample) = 0;
  // Moves the rows that do not go left to a new leaf.
  virtual void split(size_t leaf, size_t new_leaf, const BinnedFeature& feature, const LeftBins& left) = 0;
  virtual void undo_split(size_t leaf, size_t new_leaf) = 0;
  virtual size_t size(size_t leaf) const = 0;
  // Reads one of a number of about equal parts of a leaf.
  virtual void read(size_t leaf, size_t part, size_t parts, const Reader& reader) const = 0;
  virtual void add_to_scores(const std::vector<float>& leaf_values, float* scores) = 0;
};

std::unique_ptr<LeafRows> make_leaf_lists(size_t rows, size_t max_leaves, ThreadPool& pool);
// Gives null unless the processor and the size of the trees make bitsets the faster way.
std::unique_ptr<LeafRows> make_leaf_bitsets(size_t rows, size_t max_leaves, ThreadPool& pool);

}  // namespace presage
