#include "trees/forest/forest.h"

#include <stdexcept>

namespace presage {
namespace {

Buffer<uint16_t> transpose(const std::vector<BinnedFeature>& features, size_t rows, ThreadPool& pool) {
  const size_t width = features.size();
  Buffer<uint16_t> by_row(rows * width);
  pool.for_blocks(rows, 1024, [&](size_t begin, size_t end, int) {
    for (size_t feature = 0; feature < width; feature++) {
      features[feature].with_bins([&](const auto* bins) {
        for (size_t row = begin; row < end; row++) by_row[row * width + feature] = bins[row];
      });
    }
  });
  return by_row;
}

ForestData prepare(const FeatureMatrix& matrix, const double* labels, const double* weights, size_t class_count,
                   size_t max_bins, ThreadPool& pool) {
  ForestData data{matrix.rows, bin_features(matrix, max_bins, pool), labels, weights, class_count, {}, 0, 0, {}};
  data.bins_by_row = transpose(data.features, data.rows, pool);
  for (uint32_t row = 0; row < matrix.rows; row++) {
    if (class_count > 0 && !(labels[row] >= 0 && labels[row] < class_count)) {
      throw std::invalid_argument("a label is not a class");
    }
    if (!weights || weights[row] > 0) data.usable_rows.push_back(row);
  }
  if (data.usable_rows.empty()) throw std::invalid_argument("no row has any weight");
  for (const uint32_t row : data.usable_rows) data.mean_weight += weights ? weights[row] : 1;
  data.mean_weight /= data.usable_rows.size();
  if (class_count > 0) return data;
  for (const uint32_t row : data.usable_rows) data.label_centre += labels[row];
  data.label_centre /= data.usable_rows.size();
  return data;
}

}  // namespace

Forest fit_forest(const FeatureMatrix& matrix, const double* labels, const double* weights, size_t class_count,
                  size_t outputs, const ForestOptions& options, const std::function<void(size_t)>& on_progress) {
  ThreadPool pool(options.threads);
  const ForestData data = prepare(matrix, labels, weights, class_count, options.max_bins, pool);
  std::vector<Forest> grown(options.trees);
  std::atomic<size_t> done{0};
  std::atomic<bool> abandoned{false};
  pool.for_each(options.trees, [&](size_t tree, int thread) {
    if (abandoned) return;
    try {
      grown[tree] = grow_forest_tree(data, options, outputs, tree);
      done++;
      if (thread == 0) on_progress(done);
    } catch (...) {
      abandoned = true;
      throw;
    }
  });

  Forest forest{{}, std::vector<double>(data.features.size())};
  forest.trees.feature_count = data.features.size();
  forest.trees.leaf_width = outputs;
  forest.trees.base.assign(outputs, 0);
  for (Forest& tree : grown) {
    forest.trees.append_trees(tree.trees);
    forest.is_cut_off |= tree.is_cut_off;
    for (size_t feature = 0; feature < data.features.size(); feature++) {
      forest.importances[feature] += tree.importances[feature];
    }
    tree = {};
  }
  return forest;
}

}  // namespace presage
