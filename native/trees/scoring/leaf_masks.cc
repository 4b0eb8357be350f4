#include "trees/scoring/leaf_masks.h"

#include <algorithm>
#include <set>

#include "common/instruction_set.h"

namespace presage {
namespace {

constexpr size_t kMostBytes = size_t{64} << 20;

}  // namespace

std::unique_ptr<LeafMasks> LeafMasks::build(const Ensemble& ensemble, const CodedTrees& coded) {
  const size_t trees = ensemble.roots.size();
  for (size_t tree = 0; tree < trees; tree++) {
    if (ensemble.tree_end(tree) - ensemble.roots[tree] >= 2 * kMostLeaves) return nullptr;
  }
  std::unique_ptr<LeafMasks> built(new LeafMasks(ensemble, coded));
  const size_t mask_count = built->lay_out_tables();
  const size_t value_count = trees * kMostLeaves * ensemble.leaf_width;
  if (mask_count * sizeof(Masks) + value_count * sizeof(double) > kMostBytes) return nullptr;

  Masks every_leaf;
  std::fill_n(every_leaf.of_tree, kBlockTrees, UINT64_MAX);
  built->masks_ = Buffer<Masks>(mask_count);
  std::fill_n(built->masks_.data(), mask_count, every_leaf);
  built->leaf_values_.resize(value_count);
  for (const Block& block : built->blocks_) built->fill_tables(block);
  return built;
}

size_t LeafMasks::lay_out_tables() {
  size_t mask_count = 0;
  for (size_t first = 0; first < ensemble_.roots.size(); first += kBlockTrees) {
    Block block{first, std::min(kBlockTrees, ensemble_.roots.size() - first), {}};
    std::set<uint32_t> inputs;
    for (size_t node = ensemble_.roots[first]; node < ensemble_.tree_end(first + block.trees - 1); node++) {
      if (!ensemble_.is_leaf(node)) inputs.insert(coded_.nodes[node].slot / 2);
    }
    for (const uint32_t input : inputs) {
      block.tables.push_back({2 * input, static_cast<uint32_t>(mask_count)});
      mask_count += coded_.inputs[input].code_count;
    }
    blocks_.push_back(std::move(block));
  }
  return mask_count;
}

void LeafMasks::fill_tables(const Block& block) {
  for (size_t tree = block.first_tree; tree < block.first_tree + block.trees; tree++) {
    size_t leaves = 0;
    add_subtree(block, tree, ensemble_.roots[tree], leaves);
  }
}

// Numbers the leaves from the left and returns those of the subtree. A split need only rule out its left side,
// because scoring takes the leftmost leaf that remains.
uint64_t LeafMasks::add_subtree(const Block& block, size_t tree, uint32_t node, size_t& leaves) {
  const CodedTrees::Node split = coded_.nodes[node];
  if (ensemble_.is_leaf(node)) {
    const size_t width = ensemble_.leaf_width;
    std::copy_n(&ensemble_.leaf_values[split.place], width, &leaf_values_[(tree * kMostLeaves + leaves) * width]);
    return uint64_t{1} << leaves++;
  }
  const uint64_t left_leaves = add_subtree(block, tree, split.left, leaves);
  const Table table = *std::partition_point(block.tables.begin(), block.tables.end(),
                                            [&](const Table& each) { return each.slot / 2 < split.slot / 2; });
  const auto rule_out = [&, masks = &masks_[table.first_masks]](uint32_t entry, uint32_t code) {
    masks[entry].of_tree[tree - block.first_tree] &= ~(left_leaves * !coded_.goes_left(split, code));
  };
  const CodedTrees::Input& input = coded_.inputs[split.slot / 2];
  rule_out(0, CodedTrees::missing_code(split.slot));
  for (uint32_t code = input.is_category ? 1 : split.left_below; code < input.code_count; code++) rule_out(code, code);
  return left_leaves | add_subtree(block, tree, split.left + 1, leaves);
}

inline void LeafMasks::add_block(const Block& block, const uint32_t* codes, double* scores) const {
  uint64_t possible[kBlockTrees];
  for (size_t tree = 0; tree < kBlockTrees; tree++) possible[tree] = UINT64_MAX;
  for (const Table table : block.tables) {
    const Masks& masks = masks_[table.first_masks + codes[table.slot]];
    for (size_t tree = 0; tree < kBlockTrees; tree++) possible[tree] &= masks.of_tree[tree];
  }
  const size_t width = ensemble_.leaf_width;
  const double* values = &leaf_values_[block.first_tree * kMostLeaves * width];
  if (ensemble_.outputs() == 1) {
    double sum = *scores;
    for (size_t tree = 0; tree < block.trees; tree++)
      sum += values[tree * kMostLeaves + __builtin_ctzll(possible[tree])];
    *scores = sum;
    return;
  }
  for (size_t tree = 0; tree < block.trees; tree++) {
    const double* leaf = values + (tree * kMostLeaves + __builtin_ctzll(possible[tree])) * width;
    double* sums = scores + ensemble_.tree_outputs[block.first_tree + tree];
    for (size_t place = 0; place < width; place++) sums[place] += leaf[place];
  }
}

void LeafMasks::add_leaves(const uint32_t* codes, size_t count, double* scores) const {
  const size_t slots = coded_.slots();
  const size_t outputs = ensemble_.outputs();
  vectorized([&] {
    for (const Block& block : blocks_) {
      for (size_t row = 0; row < count; row++) add_block(block, codes + row * slots, scores + row * outputs);
    }
  });
}

size_t LeafMasks::bytes() const { return bytes_of(blocks_, leaf_values_) + masks_.bytes(); }

}  // namespace presage
