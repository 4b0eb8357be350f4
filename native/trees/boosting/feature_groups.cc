#include "trees/boosting/feature_groups.h"

#include <numeric>

namespace presage {
namespace {

// Every cell is unpacked at every node, which must cost less than the additions saved.
constexpr size_t kFewestRowsPerCell = 64;
constexpr size_t kGroupsTried = 8;
constexpr size_t kMostMembers = 64;

struct Pair {
  uint8_t cell;
  uint8_t bin;
};

// The combinations that occur, or nothing if there are more than `most`.
std::vector<Pair> find_pairs(const uint8_t* cells, const uint8_t* bins, size_t rows, size_t most,
                             std::vector<uint8_t>& seen) {
  std::vector<Pair> pairs;
  uint8_t* const is_seen = seen.data();
  for (size_t row = 0; row < rows && pairs.size() <= most; row++) {
    uint8_t& was_seen = is_seen[bins[row] * kNarrowBins + cells[row]];
    if (was_seen) continue;
    was_seen = 1;
    pairs.push_back({cells[row], bins[row]});
  }
  for (const Pair pair : pairs) is_seen[pair.bin * kNarrowBins + pair.cell] = 0;
  if (pairs.size() > most) pairs.clear();
  return pairs;
}

void add_member(FeatureGroup& group, uint32_t feature, const std::vector<Pair>& pairs, const uint8_t* cells,
                const uint8_t* bins, size_t rows) {
  const size_t members = group.features.size();
  std::vector<uint8_t> cell_of_pair(kNarrowBins * kNarrowBins);
  std::vector<uint8_t> bins_of_cell;
  for (size_t cell = 0; cell < pairs.size(); cell++) {
    const Pair pair = pairs[cell];
    cell_of_pair[pair.bin * kNarrowBins + pair.cell] = cell;
    const uint8_t* earlier = members == 1 ? &pair.cell : &group.bins_of_cell[pair.cell * members];
    bins_of_cell.insert(bins_of_cell.end(), earlier, earlier + members);
    bins_of_cell.push_back(pair.bin);
  }
  if (!group.cell_of_row) group.cell_of_row = Buffer<uint8_t>(rows);
  uint8_t* const into = group.cell_of_row.data();
  const uint8_t* const table = cell_of_pair.data();
  for (size_t row = 0; row < rows; row++) into[row] = table[bins[row] * kNarrowBins + cells[row]];
  group.features.push_back(feature);
  group.cell_count = pairs.size();
  group.bins_of_cell = std::move(bins_of_cell);
}

}  // namespace

std::vector<FeatureGroup> group_features(const std::vector<BinnedFeature>& features, size_t rows) {
  const size_t most_cells = std::min(kNarrowBins, rows / kFewestRowsPerCell);
  std::vector<uint32_t> order(features.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](uint32_t a, uint32_t b) { return features[a].bin_count > features[b].bin_count; });

  std::vector<FeatureGroup> groups;
  std::vector<uint8_t> seen(kNarrowBins * kNarrowBins);
  const auto joins = [&](FeatureGroup& group, uint32_t feature) {
    if (group.cell_count > most_cells || group.features.size() == kMostMembers) return false;
    const uint8_t* cells = (group.cell_of_row ? group.cell_of_row : features[group.features[0]].narrow_bins).data();
    const uint8_t* bins = features[feature].narrow_bins.data();
    const std::vector<Pair> pairs = find_pairs(cells, bins, rows, most_cells, seen);
    if (!pairs.empty()) add_member(group, feature, pairs, cells, bins, rows);
    return !pairs.empty();
  };
  for (const uint32_t feature : order) {
    const auto first_tried = groups.end() - std::min(groups.size(), kGroupsTried);
    if (features[feature].is_wide() ||
        std::none_of(first_tried, groups.end(), [&](FeatureGroup& group) { return joins(group, feature); })) {
      groups.push_back({{feature}, features[feature].bin_count, {}, {}});
    }
  }
  return groups;
}

}  // namespace presage
