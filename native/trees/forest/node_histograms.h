#pragma once

#include "trees/forest/forest.h"
#include "trees/forest/impurity.h"

namespace presage {

// One feature's sums in one node. The sums of a bin begin at bin * width.
struct NodeHistogram {
  const double* sums;
  const uint32_t* rows;
};

// Sums a node's rows for several features in one pass, so that additions to one bin need not wait for each other.
// The work grows with the bins that the rows occupy, not with those that exist, since most nodes hold few rows.
template <typename Impurity>
class NodeHistograms {
 public:
  NodeHistograms(const ForestData& data, Impurity impurity)
      : data_(data),
        impurity_(impurity),
        usual_bins_(kUsualSums / impurity.width()),
        rows_(usual_bins_ + most_bins(data.features)),
        sums_(rows_.size() * impurity.width()) {}

  size_t size() const { return size_; }
  bool is_full() const { return size_ == kMostFeatures || used_bins_ > usual_bins_; }

  void add_feature(uint32_t feature) {
    slots_[size_++] = {feature, used_bins_};
    used_bins_ += data_.features[feature].bin_count;
  }

  // Calls use(feature, histogram, its occupied bins in ascending order) for each feature added, then forgets them.
  template <typename Use>
  void build(const Draw* draws, size_t count, const Use& use) {
    accumulate(draws, count);
    const size_t width = impurity_.width();
    for (const Slot* slot = slots_; slot < slots_ + size_; slot++) {
      double* const sums = &sums_[slot->first_bin * width];
      uint32_t* const rows = &rows_[slot->first_bin];
      list_occupied(*slot, draws, count);
      use(slot->feature, NodeHistogram{sums, rows}, occupied_);
      for (const uint32_t bin : occupied_) {
        std::fill_n(sums + bin * width, width, 0);
        rows[bin] = 0;
      }
    }
    size_ = used_bins_ = 0;
  }

 private:
  static constexpr size_t kMostFeatures = 12;
  // A pass takes no further feature once its sums would fill the first-level cache.
  static constexpr size_t kUsualSums = 6144;
  static constexpr size_t kLookAhead = 8;

  struct Slot {
    size_t feature;
    size_t first_bin;
  };

  const uint16_t* bins_of(const Draw& draw) const { return &data_.bins_by_row[draw.row * data_.features.size()]; }

  void accumulate(const Draw* draws, size_t count) {
    double* __restrict const sums = sums_.data();
    uint32_t* __restrict const rows = rows_.data();
    const Slot* const end = slots_ + size_;
    for (size_t index = 0; index < count; index++) {
      __builtin_prefetch(bins_of(draws[std::min(index + kLookAhead, count - 1)]));
      const Draw draw = draws[index];
      const uint16_t* const bins = bins_of(draw);
      for (const Slot* slot = slots_; slot < end; slot++) {
        const size_t bin = slot->first_bin + bins[slot->feature];
        Impurity::add(sums + bin * impurity_.width(), draw);
        rows[bin]++;
      }
    }
  }

  void list_occupied(Slot slot, const Draw* draws, size_t count) {
    const uint32_t bin_count = data_.features[slot.feature].bin_count;
    occupied_.clear();
    if (2 * count >= bin_count) {
      for (uint32_t bin = 0; bin < bin_count; bin++) {
        if (rows_[slot.first_bin + bin] > 0) occupied_.push_back(bin);
      }
      return;
    }
    for (const Draw* draw = draws; draw < draws + count; draw++) {
      const uint32_t bin = bins_of(*draw)[slot.feature];
      marks_[bin / 64] |= uint64_t{1} << (bin % 64);
    }
    for (uint32_t word = 0; 64 * word < bin_count; word++) {
      for (uint64_t bits = std::exchange(marks_[word], 0); bits != 0; bits &= bits - 1) {
        occupied_.push_back(64 * word + __builtin_ctzll(bits));
      }
    }
  }

  const ForestData& data_;
  const Impurity impurity_;
  const size_t usual_bins_;
  // These three are all zero between calls.
  std::vector<uint32_t> rows_;
  std::vector<double> sums_;
  uint64_t marks_[kMostBins / 64] = {};
  Slot slots_[kMostFeatures];
  size_t size_ = 0;
  size_t used_bins_ = 0;
  std::vector<uint32_t> occupied_;
};

}  // namespace presage
