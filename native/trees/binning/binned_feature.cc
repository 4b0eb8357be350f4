#include "trees/binning/binned_feature.h"

namespace presage {

int32_t BinnedFeature::split_node(Ensemble& tree, int32_t node, int32_t feature, const LeftBins& left) const {
  if (!is_category) {
    const size_t bins_left = std::find(left.begin() + 1, left.end(), 0) - (left.begin() + 1);
    return tree.split_by_number(node, feature, upper_bounds[bins_left - 1], left[kMissingBin]);
  }
  std::vector<int32_t> left_codes;
  for (size_t bin = 1; bin < bin_count; bin++) {
    if (left[bin]) left_codes.push_back(codes[bin - 1]);
  }
  return tree.split_by_categories(node, feature, left_codes);
}

std::vector<BinnedFeature> bin_features(const FeatureMatrix& matrix, size_t max_bins, ThreadPool& pool) {
  std::vector<BinnedFeature> features(matrix.columns.size());
  pool.for_each(features.size(), [&](size_t feature, int) {
    const FeatureColumn& column = matrix.columns[feature];
    features[feature] = column.is_category ? bin_categories(column.codes, matrix.rows, column.category_count)
                                           : bin_numbers(column.values, matrix.rows, std::min(max_bins, kMostBins - 1));
  });
  return features;
}

size_t most_bins(const std::vector<BinnedFeature>& features) {
  size_t most = 1;
  for (const BinnedFeature& feature : features) most = std::max<size_t>(most, feature.bin_count);
  return most;
}

}  // namespace presage
