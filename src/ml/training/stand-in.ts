import { rowsWhere } from '../table/cells.js';
import { fitAndScore } from './fit-estimator.js';
import type { PreparedTraining } from './prepare.js';
import { LEAST_ROWS, type StandIn } from './promotion.js';
import type { Trial } from './training-result.js';

/** Fits the run's estimator on the rows that the production model has seen, if those are most of the table. */
export function standInFor(prepared: PreparedTraining, trial: Trial, threads: number): StandIn {
  return (findSeen) => {
    const isSeen = findSeen(prepared.usableRows);
    const [seen, unseen] = [true, false].map((wanted) => rowsWhere(isSeen.length, (row) => isSeen[row] === wanted));
    const tested =
      unseen.length >= LEAST_ROWS && unseen.length <= seen.length
        ? fitAndScore(prepared, trial, seen, unseen, threads)
        : undefined;
    return tested && { side: { ...prepared, whole: tested.fold }, predictions: tested.scored };
  };
}
