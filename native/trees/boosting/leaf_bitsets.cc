#include "trees/boosting/cell_rows.h"
#include "trees/boosting/leaf_rows.h"

#if defined(__x86_64__)

#include <numeric>

#include "trees/boosting/bitset_kernels.h"

namespace presage {
namespace {

constexpr size_t kMostLeaves = 128;
constexpr size_t kFewestChunksPerThread = 128;
constexpr size_t kBatchRows = 3584;

// A bit for each row in each leaf. A split passes over all rows, but 64 at a time and in order, which for small trees
// is several times faster than moving the leaf's own row numbers.
class LeafBitsets : public LeafRows {
 public:
  LeafBitsets(size_t rows, size_t max_leaves, ThreadPool& pool)
      : chunks_(padded(rows) / kChunkRows),
        stride_((chunks_ | 1) * kChunkWords),
        pool_(pool),
        sets_(max_leaves * stride_),
        counts_(max_leaves * chunks_),
        sizes_(max_leaves) {}

  void reset(const uint64_t* sample) override {
    sample_ = sample;
    std::fill_n(set(0), chunks_ * kChunkWords, UINT64_MAX);
    sizes_[0] = vectorized([&] {
      for (size_t chunk = 0; chunk < chunks_; chunk++) {
        size_t count = 0;
        for (size_t word = 0; word < kChunkWords; word++)
          count += __builtin_popcountll(sample[chunk * kChunkWords + word]);
        counts(0)[chunk] = count;
      }
      return std::accumulate(counts(0), counts(0) + chunks_, size_t{0});
    });
  }

  void split(size_t leaf, size_t new_leaf, const BinnedFeature& feature, const LeftBins& left) override {
    const BinBits bits(left);
    std::atomic<size_t> moved{0};
    pool_.for_blocks(chunks_, chunks_per_thread(), [&](size_t begin, size_t end, int) {
      moved +=
          feature.with_bins([&](const auto* bins) { return split_chunks(bins, bits, leaf, new_leaf, begin, end); });
    });
    sizes_[leaf] -= moved;
    sizes_[new_leaf] = moved;
  }

  void undo_split(size_t leaf, size_t new_leaf) override {
    std::transform(set(leaf), set(leaf + 1), set(new_leaf), set(leaf), std::bit_or<>());
    std::transform(counts(leaf), counts(leaf + 1), counts(new_leaf), counts(leaf), std::plus<>());
    sizes_[leaf] += sizes_[new_leaf];
  }

  size_t size(size_t leaf) const override { return sizes_[leaf]; }

  void read(size_t leaf, size_t part, size_t parts, const Reader& reader) const override {
    const size_t begin = sizes_[leaf] * part / parts, end = sizes_[leaf] * (part + 1) / parts;
    size_t chunk = 0, passed = 0;
    while (passed < begin) passed += counts(leaf)[chunk++];
    uint32_t rows[kBatchRows + kChunkRows + 64];
    while (passed < end) {
      const size_t count = list_chunks(leaf, chunk, std::min(kBatchRows, end - passed), rows);
      std::fill_n(rows + count, CellRows::kLookAhead, 0);
      reader(rows, count);
      passed += count;
    }
  }

  void add_to_scores(const std::vector<float>& leaf_values, float* scores) override {
    float values[kMostLeaves] = {};
    std::copy(leaf_values.begin(), leaf_values.end(), values);
    pool_.for_blocks(chunks_, (chunks_ + pool_.size() - 1) / pool_.size(), [&](size_t begin, size_t end, int) {
      for (size_t chunk = begin; chunk < end; chunk++) {
        add_chunk_values(set(0) + chunk * kChunkWords, stride_, values, leaf_values.size(),
                         scores + chunk * kChunkRows);
      }
    });
  }

 private:
  uint64_t* set(size_t leaf) const { return sets_.data() + leaf * stride_; }
  // For each chunk, how many sampled rows the leaf has in it.
  uint16_t* counts(size_t leaf) const { return counts_.data() + leaf * chunks_; }

  size_t chunks_per_thread() const {
    return std::max(kFewestChunksPerThread, (chunks_ + pool_.size() - 1) / pool_.size());
  }

  template <typename Bin>
  PRESAGE_AVX512 size_t split_chunks(const Bin* bins, const BinBits& left, size_t leaf, size_t new_leaf, size_t begin,
                                     size_t end) {
    uint64_t *const kept = set(leaf), *const moved = set(new_leaf);
    size_t total = 0;
    for (size_t chunk = begin; chunk < end; chunk++) {
      const size_t word = chunk * kChunkWords;
      const size_t count = split_chunk(bins + chunk * kChunkRows, left, sample_ + word, kept + word, moved + word);
      counts(leaf)[chunk] -= count;
      counts(new_leaf)[chunk] = count;
      total += count;
    }
    return total;
  }

  // Lists whole chunks until it has at least the wanted number of rows.
  PRESAGE_AVX512 size_t list_chunks(size_t leaf, size_t& chunk, size_t wanted, uint32_t* rows) const {
    size_t listed = 0;
    for (; listed < wanted; chunk++) {
      const size_t count = counts(leaf)[chunk], word = chunk * kChunkWords;
      if (count > kChunkRows / 6) {
        list_chunk<4>(set(leaf) + word, sample_ + word, chunk * kChunkRows, rows + listed);
      } else if (count > 0) {
        list_chunk<1>(set(leaf) + word, sample_ + word, chunk * kChunkRows, rows + listed);
      }
      listed += count;
    }
    return listed;
  }

  const size_t chunks_;
  // An odd number of cache lines, so that the leaves' sets do not compete for one cache set.
  const size_t stride_;
  ThreadPool& pool_;
  Buffer<uint64_t> sets_;
  Buffer<uint16_t> counts_;
  std::vector<size_t> sizes_;
  const uint64_t* sample_ = nullptr;
};

}  // namespace

std::unique_ptr<LeafRows> make_leaf_bitsets(size_t rows, size_t max_leaves, ThreadPool& pool) {
  if (instruction_set != InstructionSet::kAvx512 || max_leaves > kMostLeaves) return nullptr;
  return std::make_unique<LeafBitsets>(rows, max_leaves, pool);
}

}  // namespace presage

#else

std::unique_ptr<presage::LeafRows> presage::make_leaf_bitsets(size_t, size_t, ThreadPool&) { return nullptr; }

#endif
