#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace presage {

constexpr int32_t kLeaf = -1;
constexpr uint8_t kMissingGoesLeft = 1;
constexpr uint8_t kCategorySplit = 2;
// Bounds every recursion over a tree.
constexpr int kDeepestTree = 256;
// Keeps places in the category sets, counted in bits, within 32-bit integers.
constexpr size_t kMostSetWords = size_t{1} << 26;

// The arrays of `TreeEnsemble` in tree-ensemble.ts, which describes them.
struct Ensemble {
  size_t feature_count = 0;
  size_t leaf_width = 1;
  std::vector<double> base;
  std::vector<int32_t> roots;
  std::vector<int32_t> tree_outputs;
  std::vector<int32_t> features;
  std::vector<int32_t> children;
  std::vector<double> thresholds;
  std::vector<uint8_t> flags;
  std::vector<float> covers;
  std::vector<double> leaf_values;
  std::vector<uint32_t> category_sets;

  size_t outputs() const { return base.size(); }
  size_t tree_end(size_t tree) const { return tree + 1 < roots.size() ? roots[tree + 1] : features.size(); }
  bool is_leaf(size_t node) const { return features[node] == kLeaf; }
  bool is_category_split(size_t node) const { return flags[node] & kCategorySplit; }
  const uint32_t* category_set(size_t node) const { return &category_sets[static_cast<size_t>(thresholds[node])]; }

  bool goes_left(size_t node, double value) const {
    if (std::isnan(value)) return flags[node] & kMissingGoesLeft;
    if (!is_category_split(node)) return value <= thresholds[node];
    const uint32_t* set = category_set(node);
    if (value < 0 || value >= 32.0 * set[0]) return false;
    const size_t code = static_cast<size_t>(value);
    return set[1 + code / 32] >> (code % 32) & 1;
  }

  // Building. A node is a leaf until it is made a split.
  int32_t add_tree(int32_t output);
  void set_leaf(int32_t node, const double* values);
  // Each returns the new left child.
  int32_t split_by_number(int32_t node, int32_t feature, double threshold, bool missing_goes_left);
  int32_t split_by_categories(int32_t node, int32_t feature, const std::vector<int32_t>& left_codes);
  void append_trees(const Ensemble& other);

  size_t bytes() const;

 private:
  int32_t add_nodes(size_t count);
};

// Throws std::invalid_argument unless every walk through the arrays stays inside them and ends.
void validate(const Ensemble& ensemble);

template <typename... Vectors>
size_t bytes_of(const Vectors&... vectors) {
  return (... + (vectors.capacity() * sizeof(typename Vectors::value_type)));
}

}  // namespace presage
