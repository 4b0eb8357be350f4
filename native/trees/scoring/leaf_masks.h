#pragma once

#include <memory>

#include "trees/scoring/coded_trees.h"

namespace presage {

// Scores trees of at most 64 leaves without walking them. For each code of each input, a table holds the leaves
// of every tree that the code leaves possible; the leaf reached is the one that all of a row's codes agree on.
// (Lucchese et al., "QuickScorer", 2015.) In a large ensemble the codes that no tree of a block tells apart share one
// entry, which costs a look-up and makes the tables many times smaller.
class LeafMasks {
 public:
  // Gives null if a tree has too many leaves, or the tables would be too large.
  static std::unique_ptr<LeafMasks> build(const Ensemble& ensemble, const CodedTrees& coded);

  // Adds the same values, in the same order, as walk_trees.
  void add_leaves(const uint32_t* codes, size_t count, double* scores) const;
  size_t bytes() const;

 private:
  static constexpr size_t kBlockTrees = 32;
  static constexpr size_t kMostLeaves = 64;

  struct alignas(64) Masks {
    uint64_t of_tree[kBlockTrees];
  };
  struct Table {
    uint32_t slot;
    uint32_t first_masks;
    // Where its codes begin in `entries_`.
    uint32_t first_code;
  };
  // Consecutive trees, with a table for each input that they test.
  struct Block {
    size_t first_tree;
    size_t trees;
    std::vector<Table> tables;
    // For each table and entry, its lowest code. Dropped once the tables are filled.
    std::vector<std::vector<uint32_t>> lowest_codes;
  };

  LeafMasks(const Ensemble& ensemble, const CodedTrees& coded) : ensemble_(ensemble), coded_(coded) {}
  size_t lay_out_tables(bool shares_entries);
  void fill_tables(const Block& block);
  uint64_t add_subtree(const Block& block, size_t tree, uint32_t node, size_t& leaves);
  template <bool kSharesEntries>
  void add_block(const Block& block, const uint32_t* codes, double* scores) const;

  const Ensemble& ensemble_;
  const CodedTrees& coded_;
  std::vector<Block> blocks_;
  Buffer<Masks> masks_;
  // For each table and code, its entry. Empty if every code has its own.
  std::vector<uint16_t> entries_;
  // At (tree * kMostLeaves + leaf) * leaf_width.
  std::vector<double> leaf_values_;
};

}  // namespace presage
