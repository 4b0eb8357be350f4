#include "trees/binning/value_counts.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <optional>

#include "trees/random.h"

namespace presage {
namespace {

constexpr size_t kFewValues = 1024;

// Counts in a hash table, and gives up at more than `most` distinct values.
template <typename ValueAt>
std::optional<std::vector<ValueCount>> count_distinct(size_t count, size_t most, const ValueAt& value_at) {
  int bits = 4;
  while ((size_t{1} << bits) < 2 * std::min(count, most)) bits++;
  std::vector<ValueCount> table(size_t{1} << bits, {0, 0});
  const size_t last = table.size() - 1;
  size_t distinct = 0;
  for (size_t index = 0; index < count; index++) {
    // Adding zero makes -0 into 0.
    const double value = value_at(index) + 0.0;
    if (std::isnan(value)) continue;
    uint64_t key;
    std::memcpy(&key, &value, sizeof key);
    size_t slot = (key ^ key >> 32) * 0x9e3779b97f4a7c15 >> (64 - bits);
    while (table[slot].value != value && table[slot].count != 0) slot = (slot + 1) & last;
    if (table[slot].count++ != 0) continue;
    table[slot].value = value;
    if (++distinct > most) return std::nullopt;
  }
  table.erase(std::remove_if(table.begin(), table.end(), [](ValueCount each) { return each.count == 0; }), table.end());
  return table;
}

std::vector<ValueCount> count_sample(const double* values, size_t rows, size_t sample_size) {
  size_t filled = 0;
  for (size_t row = 0; row < rows; row++) filled += !std::isnan(values[row]);
  // One row from each stretch, so that neither sorted nor periodic data fools the sample.
  const size_t stretch = std::max<size_t>(1, filled / sample_size);
  Random random(0, 0);
  return *count_distinct(rows / stretch, rows,
                         [&](size_t index) { return values[index * stretch + random.below(stretch)]; });
}

}  // namespace

std::vector<ValueCount> count_values(const double* values, size_t rows, size_t sample_size) {
  auto exact = count_distinct(rows, kFewValues, [=](size_t row) { return values[row]; });
  std::vector<ValueCount> counts = exact ? std::move(*exact) : count_sample(values, rows, sample_size);
  std::sort(counts.begin(), counts.end(), [](ValueCount a, ValueCount b) { return a.value < b.value; });
  return counts;
}

}  // namespace presage
