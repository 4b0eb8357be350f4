#include "trees/binning/binned_feature.h"

namespace presage {
namespace {

constexpr size_t kMostCategories = 4095;

// Ties at the limit are all left out, so that the choice does not depend on how the categories are numbered.
uint32_t count_to_exceed(std::vector<uint32_t> counts) {
  if (counts.size() <= kMostCategories) return 0;
  std::nth_element(counts.begin(), counts.begin() + kMostCategories, counts.end(), std::greater<>());
  return counts[kMostCategories];
}

}  // namespace

BinnedFeature bin_categories(const int32_t* codes, size_t rows, size_t category_count) {
  const auto place_of = [=](size_t row) { return std::min<size_t>(static_cast<uint32_t>(codes[row]), category_count); };
  std::vector<uint32_t> counts(category_count + 1);
  for (size_t row = 0; row < rows; row++) counts[place_of(row)]++;
  counts.pop_back();

  BinnedFeature feature;
  feature.is_category = true;
  const uint32_t too_few = count_to_exceed(counts);
  std::vector<uint16_t> bin_of_code(category_count + 1, kMissingBin);
  for (size_t code = 0; code < category_count; code++) {
    if (counts[code] <= too_few) continue;
    bin_of_code[code] = feature.bin_count++;
    feature.codes.push_back(code);
  }
  feature.allocate(rows);
  feature.with_bins([=, bin_of = bin_of_code.data()](auto* __restrict bins) {
    for (size_t row = 0; row < rows; row++) bins[row] = bin_of[place_of(row)];
  });
  return feature;
}

}  // namespace presage
