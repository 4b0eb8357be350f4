#include "trees/boosting/boosting_data.h"

#include <numeric>

#include "trees/boosting/distinct_rows.h"

namespace presage {
namespace {

double rough_median(const double* values, size_t count) {
  std::vector<double> sample;
  for (size_t index = 0; index < count; index += count / 1024 + 1) sample.push_back(values[index]);
  std::nth_element(sample.begin(), sample.begin() + sample.size() / 2, sample.end());
  return sample[sample.size() / 2];
}

}  // namespace

BoostingData::BoostingData(const FeatureMatrix& matrix, const double* labels, const BoostingDataOptions& options)
    : pool(options.threads),
      loss(options.loss),
      outputs(options.outputs),
      source_rows(matrix.rows),
      rows(matrix.rows),
      features(bin_features(matrix, options.max_bins, pool)),
      first_bins{0} {
  if (options.merge_duplicates) {
    DistinctRows distinct = find_distinct_rows(features, labels, rows, pool);
    if (!distinct.first_rows.empty()) rows = distinct.first_rows.size();
    pool.for_each(features.size(), [&](size_t feature, int) { keep_rows(features[feature], distinct.first_rows); });
    distinct_of_row = std::move(distinct.distinct_of_row);
  }
  for (const BinnedFeature& feature : features)
    first_bins.push_back(first_bins.back() + in_whole_lines(feature.bin_count));
  groups = group_features(features, rows);
  cell_rows.emplace(features, groups, rows, pool);
  for (FeatureGroup& group : groups) group.cell_of_row = {};

  choose_label_scale(labels);
  targets = Buffer<float>(padded(rows));
  for (size_t row = 0; row < source_rows; row++) targets[row_of(row)] = (labels[row] - label_centre) / label_scale;
}

void BoostingData::choose_label_scale(const double* labels) {
  if (loss == Loss::kLogistic || loss == Loss::kSoftmax) return;
  if (loss != Loss::kPoisson) label_centre = rough_median(labels, source_rows);
  const auto add_distance = [&](double sum, double label) { return sum + std::abs(label - label_centre); };
  const double mean_distance = std::accumulate(labels, labels + source_rows, 0.0, add_distance) / source_rows;
  if (mean_distance > 0) label_scale = mean_distance;
}

}  // namespace presage
