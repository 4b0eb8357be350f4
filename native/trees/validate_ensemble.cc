#include <algorithm>
#include <stdexcept>

#include "trees/ensemble.h"

namespace presage {
namespace {

void require(bool holds, const char* fault) {
  if (!holds) throw std::invalid_argument(fault);
}

bool fits(int64_t first, size_t length, size_t size) { return first >= 0 && first + length <= size; }

bool all_finite(const std::vector<double>& values) {
  return std::all_of(values.begin(), values.end(), [](double value) { return std::isfinite(value); });
}

void validate_sizes(const Ensemble& trees) {
  const size_t nodes = trees.features.size();
  require(trees.outputs() >= 1, "there is no output");
  require(trees.leaf_width == 1 || trees.leaf_width == trees.outputs(), "leaves have the wrong number of values");
  require(trees.tree_outputs.size() == trees.roots.size(), "the tree arrays differ in length");
  require(trees.children.size() == nodes && trees.thresholds.size() == nodes && trees.flags.size() == nodes &&
              trees.covers.size() == nodes,
          "the node arrays differ in length");
  require(nodes <= INT32_MAX, "there are too many nodes");
  require(trees.category_sets.size() <= kMostSetWords, "the category sets are too large");
  require(trees.roots.empty() ? nodes == 0 : trees.roots[0] == 0, "a node belongs to no tree");
  require(all_finite(trees.base) && all_finite(trees.leaf_values), "a score is not a finite number");
}

void validate_test(const Ensemble& trees, size_t node) {
  const double threshold = trees.thresholds[node];
  require(fits(trees.features[node], 1, trees.feature_count), "a split tests an unknown feature");
  require(trees.flags[node] <= (kMissingGoesLeft | kCategorySplit), "a split has unknown flags");
  require(!std::isnan(threshold), "a threshold is not a number");
  if (!trees.is_category_split(node)) return;
  const size_t words = trees.category_sets.size();
  require(threshold >= 0 && threshold < words && threshold == std::floor(threshold) &&
              fits(static_cast<int64_t>(threshold) + 1, trees.category_set(node)[0], words),
          "a category set lies outside its array");
}

void validate_tree(const Ensemble& trees, size_t tree) {
  const size_t root = trees.roots[tree];
  const size_t end = trees.tree_end(tree);
  require(root < end && end <= trees.features.size(), "the roots are out of order");
  require(fits(trees.tree_outputs[tree], trees.leaf_width, trees.outputs()), "a tree adds to an unknown output");
  std::vector<int> depths(end - root);
  for (size_t node = root; node < end; node++) {
    const int32_t left = trees.children[node];
    require(std::isfinite(trees.covers[node]) && trees.covers[node] >= 0, "a cover is not a weight");
    if (trees.is_leaf(node)) {
      require(fits(left, trees.leaf_width, trees.leaf_values.size()), "a leaf's values lie outside their array");
      continue;
    }
    validate_test(trees, node);
    require(fits(left, 2, end) && static_cast<size_t>(left) > node, "a child does not follow its parent");
    require(depths[node - root] < kDeepestTree, "a tree is too deep");
    for (const size_t child : {left - root, left - root + 1}) {
      require(depths[child] == 0, "a node has two parents");
      depths[child] = depths[node - root] + 1;
    }
  }
}

}  // namespace

void validate(const Ensemble& ensemble) {
  validate_sizes(ensemble);
  for (size_t tree = 0; tree < ensemble.roots.size(); tree++) validate_tree(ensemble, tree);
}

}  // namespace presage
