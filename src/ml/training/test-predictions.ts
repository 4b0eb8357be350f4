import { csvCell, csvLine } from '../../common/csv.js';
import { predictedClass, type ScoredRows, scoresPerRow } from '../evaluation/scored-rows.js';

const ROWS_PER_CHUNK = 10_000;

export interface TestPredictions extends ScoredRows {
  /** Each row's position in the dataset; for an aggregated row, that of its entity's first event. */
  rowIds: ArrayLike<number>;
  /** With a timeline, the day of each row's backtest. */
  asOf?: string[];
}

function lineWriter(predictions: TestPredictions): (row: number) => string {
  const { task, rowIds, labels, scores, asOf } = predictions;
  if (task === 'regression') return (row) => `${rowIds[row]},${labels[row]},${scores[row]},\n`;
  const classes = predictions.classes.map(csvCell);
  const width = scoresPerRow(predictions);
  return (row) => {
    const predicted = predictedClass(predictions, row);
    const probability = scores[task === 'binary' ? row : row * width + predicted];
    return `${rowIds[row]},${classes[labels[row]]},${classes[predicted]},${probability}${asOf ? `,${asOf[row]}` : ''}\n`;
  };
}

/** `probability` is the positive class's, or with more classes the predicted one's. Regression leaves it empty. */
export function* predictionsCsv(predictions: TestPredictions): Iterable<string> {
  yield csvLine(['row', 'label', 'prediction', 'probability', ...(predictions.asOf ? ['asOf'] : [])]);
  const lineOf = lineWriter(predictions);
  for (let first = 0; first < predictions.rowIds.length; first += ROWS_PER_CHUNK) {
    const length = Math.min(ROWS_PER_CHUNK, predictions.rowIds.length - first);
    yield Array.from({ length }, (_, offset) => lineOf(first + offset)).join('');
  }
}
