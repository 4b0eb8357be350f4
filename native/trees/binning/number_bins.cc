#include "trees/binning/binned_feature.h"
#include "trees/binning/value_counts.h"
#include "trees/sorted_search.h"

namespace presage {
namespace {

constexpr size_t kSampledRowsPerBin = 64;

double boundary_between(double lower, double upper) {
  const double middle = lower / 2 + upper / 2;
  return middle >= lower && middle < upper ? middle : lower;
}

// Bins of about equal numbers of rows. A value that would fill a bin gets one of its own, and the others share the
// rest.
std::vector<double> choose_upper_bounds(const std::vector<ValueCount>& counts, size_t max_bins) {
  size_t total = 0;
  for (const ValueCount& each : counts) total += each.count;
  const auto is_common = [&](size_t index) { return counts[index].count * max_bins >= total; };
  size_t common_left = 0, other_rows_left = 0;
  for (size_t index = 0; index < counts.size(); index++) {
    common_left += is_common(index);
    other_rows_left += is_common(index) ? 0 : counts[index].count;
  }

  std::vector<double> bounds;
  size_t in_bin = 0;
  for (size_t index = 0; index + 1 < counts.size() && bounds.size() + 1 < max_bins; index++) {
    const size_t bins_left = max_bins - bounds.size();
    common_left -= is_common(index);
    in_bin += is_common(index) ? 0 : counts[index].count;
    const size_t other_bins = bins_left - std::min(bins_left, common_left);
    const bool is_full = in_bin * other_bins * (is_common(index + 1) ? 2 : 1) >= other_rows_left;
    if (!is_common(index) && !is_full && counts.size() - index > bins_left) continue;
    bounds.push_back(boundary_between(counts[index].value, counts[index + 1].value));
    other_rows_left -= std::exchange(in_bin, 0);
  }
  bounds.push_back(std::numeric_limits<double>::infinity());
  return bounds;
}

template <size_t kRows, typename Bin>
void assign_bins(const std::vector<double>& bounds, const double* values, Bin* bins) {
  uint32_t ranks[kRows];
  count_bounds_below<kRows>(bounds, values, ranks);
  for (size_t row = 0; row < kRows; row++) bins[row] = ranks[row] + !std::isnan(values[row]);
}

}  // namespace

BinnedFeature bin_numbers(const double* values, size_t rows, size_t max_bins) {
  BinnedFeature feature;
  const size_t sample_size = kSampledRowsPerBin * std::max(max_bins, kNarrowBins);
  feature.upper_bounds = choose_upper_bounds(count_values(values, rows, sample_size), max_bins);
  feature.bin_count = feature.upper_bounds.size() + 1;
  feature.allocate(rows);
  feature.with_bins([&](auto* bins) {
    constexpr size_t kTogether = 8;
    size_t row = 0;
    for (; row + kTogether <= rows; row += kTogether)
      assign_bins<kTogether>(feature.upper_bounds, values + row, bins + row);
    for (; row < rows; row++) assign_bins<1>(feature.upper_bounds, values + row, bins + row);
  });
  return feature;
}

}  // namespace presage
