#pragma once

#include <optional>

#include "trees/boosting/cell_rows.h"
#include "trees/boosting/options.h"

namespace presage {

struct BoostingDataOptions {
  Loss loss;
  size_t outputs;
  size_t max_bins;
  bool merge_duplicates;
  int threads;
};

// A table prepared for boosting, which any number of boosters may share, one call at a time.
struct BoostingData {
  BoostingData(const FeatureMatrix& matrix, const double* labels, const BoostingDataOptions& options);

  size_t row_of(size_t source_row) const { return distinct_of_row.empty() ? source_row : distinct_of_row[source_row]; }

  ThreadPool pool;
  const Loss loss;
  const size_t outputs;
  const size_t source_rows;
  // Fewer than the source's when duplicates were merged.
  size_t rows;
  std::vector<uint32_t> distinct_of_row;
  std::vector<BinnedFeature> features;
  // Where each feature begins in a histogram over all features' bins, and then that histogram's size.
  std::vector<size_t> first_bins;
  std::vector<FeatureGroup> groups;
  std::optional<CellRows> cell_rows;
  // Labels as (label - label_centre) / label_scale, so that single precision serves any magnitude.
  Buffer<float> targets;
  double label_centre = 0;
  double label_scale = 1;

 private:
  void choose_label_scale(const double* labels);
};

}  // namespace presage
