#include "trees/ensemble.h"

#include <algorithm>

namespace presage {

int32_t Ensemble::add_nodes(size_t count) {
  const size_t first = features.size();
  features.resize(first + count, kLeaf);
  children.resize(first + count);
  thresholds.resize(first + count);
  flags.resize(first + count);
  covers.resize(first + count);
  return static_cast<int32_t>(first);
}

int32_t Ensemble::add_tree(int32_t output) {
  roots.push_back(add_nodes(1));
  tree_outputs.push_back(output);
  return roots.back();
}

void Ensemble::set_leaf(int32_t node, const double* values) {
  children[node] = static_cast<int32_t>(leaf_values.size());
  leaf_values.insert(leaf_values.end(), values, values + leaf_width);
}

int32_t Ensemble::split_by_number(int32_t node, int32_t feature, double threshold, bool missing_goes_left) {
  const int32_t left = add_nodes(2);
  features[node] = feature;
  children[node] = left;
  thresholds[node] = threshold;
  flags[node] = missing_goes_left ? kMissingGoesLeft : 0;
  return left;
}

int32_t Ensemble::split_by_categories(int32_t node, int32_t feature, const std::vector<int32_t>& left_codes) {
  const size_t set = category_sets.size();
  const uint32_t words = *std::max_element(left_codes.begin(), left_codes.end()) / 32 + 1;
  category_sets.resize(set + 1 + words);
  category_sets[set] = words;
  for (const int32_t code : left_codes) category_sets[set + 1 + code / 32] |= 1u << (code % 32);
  const int32_t left = split_by_number(node, feature, static_cast<double>(set), false);
  flags[node] = kCategorySplit;
  return left;
}

void Ensemble::append_trees(const Ensemble& other) {
  const auto append = [](auto& to, const auto& from) { to.insert(to.end(), from.begin(), from.end()); };
  const int32_t first_node = static_cast<int32_t>(features.size());
  const int32_t first_value = static_cast<int32_t>(leaf_values.size());
  for (const int32_t root : other.roots) roots.push_back(first_node + root);
  for (size_t node = 0; node < other.features.size(); node++) {
    children.push_back(other.children[node] + (other.is_leaf(node) ? first_value : first_node));
    thresholds.push_back(other.thresholds[node] + (other.is_category_split(node) ? category_sets.size() : 0));
  }
  append(tree_outputs, other.tree_outputs);
  append(features, other.features);
  append(flags, other.flags);
  append(covers, other.covers);
  append(leaf_values, other.leaf_values);
  append(category_sets, other.category_sets);
}

size_t Ensemble::bytes() const {
  return bytes_of(base, roots, tree_outputs, features, children, thresholds, flags, covers, leaf_values, category_sets);
}

}  // namespace presage
