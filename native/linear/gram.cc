#include "gram.h"

namespace presage::linear {
namespace {

// Threads divide the matrix's rows between them, not the data's, so each cell is summed in one fixed order
// and no thread needs a copy. A share is every `step`-th feature and dense column, from `first`.
struct Share {
  size_t first;
  size_t step;
};

void add_category_rows(const Design& design, const Vector& row_weights, size_t begin, size_t end, Share share,
                       ArrowMatrix& gram) {
  const size_t slots = design.category_features;
  const size_t width = design.dense_width;
  const size_t tail = gram.tail();
  const size_t first_dense = design.intercept_place - tail;
  for (size_t row = begin; row < end; row++) {
    const uint32_t* places = design.places_of(row);
    const double* dense = design.dense_of(row);
    const double weight = row_weights[row];
    for (size_t slot = share.first; slot < slots; slot += share.step) {
      double* cells = gram.head_cells(places[slot]);
      for (size_t other = slot + 1; other < slots; other++) cells[places[other] - tail] += weight;
      add_scaled(cells + first_dense, weight, dense, width);
    }
  }
}

void add_dense_rows(const Design& design, const Vector& row_weights, size_t begin, size_t end, Share share,
                    ArrowMatrix& gram) {
  for (size_t column = share.first; column < design.dense_width; column += share.step) {
    RowCombination rows;
    for (size_t row = begin; row < end; row++)
      rows.include(row_weights[row] * design.dense_of(row)[column], design.dense_of(row));
    double* cells = &gram.at(design.intercept_place + column, design.intercept_place);
    rows.add_to(cells, round_down_to_lanes(column), design.dense_width);
  }
}

}  // namespace

void compute_gram(const Design& design, const Vector& row_weights, ThreadPool& pool, ArrowMatrix& gram) {
  gram.clear();
  const size_t shares = std::min<size_t>(pool.size(), std::max(design.category_features, design.dense_width));
  pool.for_each(shares, [&](size_t index, int) {
    vectorized([&] {
      for (size_t begin = 0; begin < design.rows; begin += RowCombination::kMostRows) {
        const size_t end = std::min(design.rows, begin + RowCombination::kMostRows);
        add_category_rows(design, row_weights, begin, end, {index, shares}, gram);
        add_dense_rows(design, row_weights, begin, end, {index, shares}, gram);
      }
    });
  });
  // An indicator times itself is the indicator times the intercept's 1.
  for (size_t place = 0; place < design.intercept_place; place++)
    gram.at(place, place) = gram.at(place, design.intercept_place);
}

}  // namespace presage::linear
