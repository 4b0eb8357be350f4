#pragma once

#include <map>

#include "trees/boosting/histogram_builder.h"
#include "trees/boosting/objective.h"
#include "trees/boosting/split_finder.h"
#include "trees/random.h"

namespace presage {

struct GrownLeaf {
  int32_t node;
  Sums total;
};

// A tree that lacks only its leaf values. Its leaves are numbered as in the LeafRows.
struct GrownTree {
  Ensemble nodes;
  std::vector<GrownLeaf> leaves;
  std::vector<std::pair<uint32_t, double>> gains_by_feature;
};

class Grower {
 public:
  virtual ~Grower() = default;
  virtual GrownTree grow(const Gradients& gradients, int32_t output, Random& random) = 0;
};

// Grows one tree at a time, always splitting the leaf that gains most.
class TreeGrower : public Grower {
 public:
  TreeGrower(BoostingData& data, const RowWeights& weights, LeafRows& leaf_rows, const BoosterOptions& options);

  GrownTree grow(const Gradients& gradients, int32_t output, Random& random) override;

 private:
  struct Leaf {
    int32_t node;
    int depth;
    Sums total;
    Mass mass;
    Buffer<Sums> histogram;
    // Negative for a feature that was not drawn for this leaf.
    std::vector<float> gains;
    uint32_t best_feature;
    float best_gain;
    std::map<uint32_t, std::vector<uint32_t>> bin_rows_of_feature;
  };

  void start_leaf(size_t index, int32_t node, int depth, Sums total, Mass mass, Random& random);
  bool may_split(const Leaf& leaf) const;
  void try_split(size_t index, GrownTree& tree, Random& random);
  float search_feature(const Leaf& leaf, uint32_t feature, int thread);
  void search_accumulated(Leaf& built, Leaf* sibling);
  void choose_feature(Leaf& leaf);
  void rebuild_histogram(size_t index);
  Buffer<Sums> take_histogram();
  void release_histogram(Leaf& leaf);
  SearchedNode searched(const Leaf& leaf) const;

  BoostingData& data_;
  LeafRows& leaf_rows_;
  const BoosterOptions options_;
  HistogramBuilder builder_;
  std::vector<SplitFinder> finders_;
  // Runs of groups that take about equal time to search.
  std::vector<size_t> search_starts_;
  std::vector<uint32_t> shuffled_features_;
  std::vector<Leaf> leaves_;
  size_t leaf_count_ = 0;
  std::vector<Buffer<Sums>> spare_histograms_;
  size_t histograms_in_use_ = 0;
  Gradients gradients_{};
};

}  // namespace presage
