#pragma once

#include "trees/buffer.h"
#include "trees/ensemble.h"

namespace presage {

// An ensemble whose tests read small integers. Each value of a row is coded once, as 1 + its rank among the
// thresholds or 1 + its category; then one comparison and one bit decide a split of any kind.
class CodedTrees {
 public:
  // A feature as splits of one kind read it. It has two slots in a coded row, which differ only when the value is
  // missing: the first then holds 0, and the second a code that goes right.
  struct Input {
    int32_t feature;
    bool is_category;
    uint32_t code_count;
    std::vector<double> thresholds;
  };

  // A leaf sends every code "right" to itself, so a walk may overrun it.
  struct Node {
    uint32_t slot;
    uint32_t left;
    uint32_t left_below;
    // Where a category split's set begins, in bits, or 0 for a number split. A leaf's first value.
    uint32_t place;
  };

  explicit CodedTrees(const Ensemble& ensemble);

  size_t slots() const { return 2 * inputs.size() + 1; }
  void code_rows(const double* rows, size_t count, uint32_t* codes) const;
  size_t bytes() const;

  bool goes_left(const Node& node, uint32_t code) const {
    const uint32_t below = code < node.left_below;
    const uint32_t bit = (node.place + code) & -(below & (node.place != 0) & (code != 0));
    return below & (set_bits_[bit / 32] >> (bit % 32));
  }

  static uint32_t missing_code(uint32_t slot) { return slot % 2 == 0 ? 0 : UINT32_MAX; }

  std::vector<Input> inputs;
  Buffer<Node> nodes;

 private:
  std::vector<uint32_t> collect_inputs(const Ensemble& ensemble);
  Node code_split(const Ensemble& ensemble, size_t node, uint32_t input) const;

  size_t feature_count_;
  // The ensemble's sets, after one word whose first bit stands for number splits and missing values.
  std::vector<uint32_t> set_bits_;
};

}  // namespace presage
