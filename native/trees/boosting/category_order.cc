#include "trees/boosting/category_order.h"

#include "common/instruction_set.h"
#include "trees/boosting/float_math.h"

namespace presage {
namespace {

constexpr size_t kMostRankedExactly = 64;
constexpr size_t kBuckets = 256;

// Maps a float's bits to an integer in the same order, and back.
int32_t flip_negative(int32_t bits) { return bits ^ (bits >> 31 & INT32_MAX); }
float value_of(int32_t key) { return same_bits<float>(flip_negative(key)); }

}  // namespace

CategoryOrder::CategoryOrder(size_t most_bins)
    : kept_bins_(most_bins + 1),
      kept_sums_(most_bins + 1),
      keys_(most_bins + kMostRankedExactly),
      places_(most_bins + kMostRankedExactly),
      sums_by_place_(kBuckets) {}

void CategoryOrder::arrange(const Sums* bins, size_t bin_count, Sums total, int32_t least_hessian, float smoothing) {
  vectorized([&] {
    uint32_t* const kept_bins = kept_bins_.data();
    Sums* const kept_sums = kept_sums_.data();
    size_t kept = 0;
    for (size_t bin = 0; bin < bin_count; bin++) {
      const Sums sums = bins[bin];
      kept_bins[kept] = bin;
      kept_sums[kept] = sums;
      kept += hessian_of(sums) >= least_hessian;
    }
    Sums pooled = total;
    for (size_t index = 0; index < kept; index++) pooled -= kept_sums[index];
    kept_sums[kept] = pooled;
    kept_count_ = kept;

    const float node_mean = static_cast<float>(gradient_of(total)) / hessian_of(total);
    int32_t* const keys = keys_.data();
    for (size_t index = 0; index <= kept; index++) {
      const float hessian = hessian_of(kept_sums[index]);
      const float excess = (gradient_of(kept_sums[index]) - node_mean * hessian) / (hessian + smoothing);
      keys[index] = flip_negative(same_bits<int32_t>(excess));
    }
    kept < kMostRankedExactly ? rank_exactly(kept + 1) : rank_in_buckets(kept + 1);
    Sums* const by_place = sums_by_place_.data();
    std::fill_n(by_place, place_count_, 0);
    for (size_t index = 0; index <= kept; index++) by_place[places_[index]] += kept_sums[index];
  });
}

// Counting the smaller keys has no branch to mispredict, unlike a sort. Equal keys share a place.
inline void CategoryOrder::rank_exactly(size_t count) {
  const int32_t* const keys = keys_.data();
  for (size_t first = 0; first < count; first += 16) {
    uint32_t smaller_keys[16] = {};
    for (size_t other = 0; other < count; other++) {
#pragma GCC unroll 1
      for (size_t lane = 0; lane < 16; lane++) smaller_keys[lane] += keys[other] < keys[first + lane];
    }
    std::copy_n(smaller_keys, 16, &places_[first]);
  }
  place_count_ = count;
}

inline void CategoryOrder::rank_in_buckets(size_t count) {
  const int32_t* const keys = keys_.data();
  int32_t lowest_key = INT32_MAX, highest_key = INT32_MIN;
  for (size_t index = 0; index < count; index++) {
    lowest_key = std::min(lowest_key, keys[index]);
    highest_key = std::max(highest_key, keys[index]);
  }
  const float lowest = value_of(lowest_key);
  const float buckets_per_unit = (kBuckets - 1) / larger(value_of(highest_key) - lowest, 1e-30f);
  uint32_t* __restrict const places = places_.data();
  for (size_t index = 0; index < count; index++) {
    places[index] = static_cast<int32_t>((value_of(keys[index]) - lowest) * buckets_per_unit);
  }
  place_count_ = kBuckets;
}

std::vector<uint32_t> CategoryOrder::place_of_bins(size_t bin_count) const {
  std::vector<uint32_t> places(bin_count, places_[kept_count_]);
  for (size_t index = 0; index < kept_count_; index++) places[kept_bins_[index]] = places_[index];
  return places;
}

}  // namespace presage
