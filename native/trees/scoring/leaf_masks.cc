#include "trees/scoring/leaf_masks.h"

#include <algorithm>
#include <map>
#include <set>

#include "common/instruction_set.h"

namespace presage {
namespace {

constexpr size_t kMostBytes = size_t{64} << 20;
constexpr size_t kMostUnsharedBytes = size_t{16} << 20;
// More masks than fit, whatever their size.
constexpr size_t kTooMany = kMostBytes;

}  // namespace

std::unique_ptr<LeafMasks> LeafMasks::build(const Ensemble& ensemble, const CodedTrees& coded) {
  const size_t trees = ensemble.roots.size();
  for (size_t tree = 0; tree < trees; tree++) {
    if (ensemble.tree_end(tree) - ensemble.roots[tree] >= 2 * kMostLeaves) return nullptr;
  }
  std::unique_ptr<LeafMasks> built(new LeafMasks(ensemble, coded));
  const size_t value_count = trees * kMostLeaves * ensemble.leaf_width;
  size_t mask_count = built->lay_out_tables(false);
  if (mask_count * sizeof(Masks) > kMostUnsharedBytes) mask_count = built->lay_out_tables(true);
  if (mask_count == kTooMany ||
      mask_count * sizeof(Masks) + value_count * sizeof(double) + bytes_of(built->entries_) > kMostBytes) {
    return nullptr;
  }

  Masks every_leaf;
  std::fill_n(every_leaf.of_tree, kBlockTrees, UINT64_MAX);
  built->masks_ = Buffer<Masks>(mask_count);
  std::fill_n(built->masks_.data(), mask_count, every_leaf);
  built->leaf_values_.resize(value_count);
  for (Block& block : built->blocks_) {
    built->fill_tables(block);
    block.lowest_codes = {};
  }
  return built;
}

// Returns the number of masks, and stops early if they cannot fit.
size_t LeafMasks::lay_out_tables(bool shares_entries) {
  blocks_.clear();
  size_t mask_count = 0;
  for (size_t first = 0; first < ensemble_.roots.size(); first += kBlockTrees) {
    Block block{first, std::min(kBlockTrees, ensemble_.roots.size() - first), {}, {}};
    std::map<uint32_t, std::set<uint32_t>> cuts_of_input;
    for (size_t node = ensemble_.roots[first]; node < ensemble_.tree_end(first + block.trees - 1); node++) {
      if (!ensemble_.is_leaf(node)) cuts_of_input[coded_.nodes[node].slot / 2].insert(coded_.nodes[node].left_below);
    }
    for (const auto& [index, cuts] : cuts_of_input) {
      const CodedTrees::Input& input = coded_.inputs[index];
      const bool has_own_entries = !shares_entries || input.is_category;
      if (mask_count * sizeof(Masks) + bytes_of(entries_) > kMostBytes ||
          (has_own_entries && input.code_count > UINT16_MAX))
        return kTooMany;
      block.tables.push_back({2 * index, static_cast<uint32_t>(mask_count), static_cast<uint32_t>(entries_.size())});
      std::vector<uint32_t>& lowest = block.lowest_codes.emplace_back();
      auto next_cut = cuts.begin();
      for (uint32_t code = 0; code < input.code_count; code++) {
        const bool is_cut = next_cut != cuts.end() && *next_cut == code;
        if (is_cut) ++next_cut;
        // Code 0 is for a missing value.
        if (has_own_entries || code <= 1 || is_cut) lowest.push_back(code);
        if (shares_entries) entries_.push_back(lowest.size() - 1);
      }
      mask_count += lowest.size();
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
  const auto table = std::partition_point(block.tables.begin(), block.tables.end(),
                                          [&](const Table& each) { return each.slot / 2 < split.slot / 2; });
  const auto rule_out = [&, masks = &masks_[table->first_masks]](uint32_t entry, uint32_t code) {
    masks[entry].of_tree[tree - block.first_tree] &= ~(left_leaves * !coded_.goes_left(split, code));
  };
  const CodedTrees::Input& input = coded_.inputs[split.slot / 2];
  rule_out(0, CodedTrees::missing_code(split.slot));
  const std::vector<uint32_t>& lowest = block.lowest_codes[table - block.tables.begin()];
  const size_t first_right =
      std::lower_bound(lowest.begin(), lowest.end(), input.is_category ? 1 : split.left_below) - lowest.begin();
  for (size_t entry = first_right; entry < lowest.size(); entry++) rule_out(entry, lowest[entry]);
  return left_leaves | add_subtree(block, tree, split.left + 1, leaves);
}

template <bool kSharesEntries>
inline void LeafMasks::add_block(const Block& block, const uint32_t* codes, double* scores) const {
  uint64_t possible[kBlockTrees];
  for (size_t tree = 0; tree < kBlockTrees; tree++) possible[tree] = UINT64_MAX;
  for (const Table table : block.tables) {
    const uint32_t code = codes[table.slot];
    const Masks& masks = masks_[table.first_masks + (kSharesEntries ? entries_[table.first_code + code] : code)];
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
      for (size_t row = 0; row < count; row++) {
        if (entries_.empty()) {
          add_block<false>(block, codes + row * slots, scores + row * outputs);
        } else {
          add_block<true>(block, codes + row * slots, scores + row * outputs);
        }
      }
    }
  });
}

size_t LeafMasks::bytes() const { return bytes_of(blocks_, entries_, leaf_values_) + masks_.bytes(); }

}  // namespace presage
