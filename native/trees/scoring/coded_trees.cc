#include "trees/scoring/coded_trees.h"

#include <algorithm>
#include <unordered_map>
#include <unordered_set>

#include "trees/sorted_search.h"

namespace presage {
namespace {

template <size_t kRows>
void code_values(const CodedTrees::Input& input, const double* values, size_t stride, uint32_t* codes, size_t slots) {
  double gathered[kRows];
  uint32_t ranks[kRows];
  for (size_t row = 0; row < kRows; row++) gathered[row] = values[row * stride];
  if (input.is_category) {
    const uint32_t in_no_set = input.code_count - 2;
    for (size_t row = 0; row < kRows; row++) {
      ranks[row] = gathered[row] >= 0 && gathered[row] < in_no_set ? static_cast<uint32_t>(gathered[row]) : in_no_set;
    }
  } else {
    count_bounds_below<kRows>(input.thresholds, gathered, ranks);
  }
  for (size_t row = 0; row < kRows; row++) {
    const uint32_t missing = -static_cast<uint32_t>(std::isnan(gathered[row]));
    codes[row * slots] = (ranks[row] + 1) & ~missing;
    codes[row * slots + 1] = (ranks[row] + 1) | missing;
  }
}

}  // namespace

CodedTrees::CodedTrees(const Ensemble& ensemble) : feature_count_(ensemble.feature_count), set_bits_{1} {
  set_bits_.insert(set_bits_.end(), ensemble.category_sets.begin(), ensemble.category_sets.end());
  const std::vector<uint32_t> input_of_node = collect_inputs(ensemble);
  nodes = Buffer<Node>(ensemble.features.size());
  for (uint32_t node = 0; node < ensemble.features.size(); node++) {
    const Node leaf{0, node - 1, 0, static_cast<uint32_t>(ensemble.children[node])};
    nodes[node] = ensemble.is_leaf(node) ? leaf : code_split(ensemble, node, input_of_node[node]);
  }
}

std::vector<uint32_t> CodedTrees::collect_inputs(const Ensemble& ensemble) {
  std::unordered_map<int64_t, uint32_t> input_of_key;
  std::vector<std::unordered_set<double>> thresholds;
  std::vector<uint32_t> input_of_node(ensemble.features.size());
  for (size_t node = 0; node < input_of_node.size(); node++) {
    if (ensemble.is_leaf(node)) continue;
    const bool is_category = ensemble.is_category_split(node);
    const auto [entry, is_new] =
        input_of_key.try_emplace(int64_t{2} * ensemble.features[node] + is_category, inputs.size());
    if (is_new) {
      inputs.push_back({ensemble.features[node], is_category, 0, {}});
      thresholds.emplace_back();
    }
    const uint32_t input = input_of_node[node] = entry->second;
    if (!is_category) thresholds[input].insert(ensemble.thresholds[node]);
    const size_t ranks = is_category ? 32 * ensemble.category_set(node)[0] : thresholds[input].size();
    inputs[input].code_count = std::max<uint32_t>(inputs[input].code_count, ranks + 2);
  }
  for (size_t input = 0; input < inputs.size(); input++) {
    inputs[input].thresholds.assign(thresholds[input].begin(), thresholds[input].end());
    std::sort(inputs[input].thresholds.begin(), inputs[input].thresholds.end());
  }
  return input_of_node;
}

CodedTrees::Node CodedTrees::code_split(const Ensemble& ensemble, size_t node, uint32_t input) const {
  const uint32_t slot = 2 * input + !(ensemble.flags[node] & kMissingGoesLeft);
  const uint32_t left = ensemble.children[node];
  if (inputs[input].is_category) {
    const uint32_t first_word = static_cast<uint32_t>(ensemble.thresholds[node]) + 2;
    return {slot, left, 32 * ensemble.category_set(node)[0] + 1, 32 * first_word - 1};
  }
  uint32_t rank;
  count_bounds_below<1>(inputs[input].thresholds, &ensemble.thresholds[node], &rank);
  return {slot, left, rank + 2, 0};
}

void CodedTrees::code_rows(const double* rows, size_t count, uint32_t* codes) const {
  constexpr size_t kTogether = 8;
  const size_t stride = slots();
  for (size_t input = 0; input < inputs.size(); input++) {
    const double* values = rows + inputs[input].feature;
    uint32_t* into = codes + 2 * input;
    size_t row = 0;
    for (; row + kTogether <= count; row += kTogether) {
      code_values<kTogether>(inputs[input], values + row * feature_count_, feature_count_, into + row * stride, stride);
    }
    for (; row < count; row++) code_values<1>(inputs[input], values + row * feature_count_, 0, into + row * stride, 0);
  }
}

size_t CodedTrees::bytes() const {
  size_t total = bytes_of(inputs, set_bits_) + nodes.bytes();
  for (const Input& input : inputs) total += bytes_of(input.thresholds);
  return total;
}

}  // namespace presage
