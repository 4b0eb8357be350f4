import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { sumOf } from '../../src/ml/evaluation/scored-rows.js';
import { compileScorer } from '../../src/ml/scoring/compile-scorer.js';
import type { Model } from '../../src/ml/scoring/model.js';
import { readDay } from '../../src/ml/timeline/days.js';
import {
  type Booking,
  type Judgement,
  judgeOn,
  openOn,
  readHotel,
  trainOnFinished,
  trainWithTimeline,
} from '../support/open-bookings.js';
import { type BenchOptions, type Comparison, interleave, median } from '../support/suite.js';

const DAYS = ['2016-08-01', '2016-10-01', '2016-12-01', '2017-02-01', '2017-04-01', '2017-06-01'].map((day) =>
  readDay(day)!,
);
const PEER = 'Presage without a timeline, on finished bookings';

type Figures = Judgement & { reportedAuc: number };

function describe(days: readonly Figures[]): string {
  const mean = (name: keyof Figures, digits: number): string =>
    (sumOf(days.map((day) => day[name])) / days.length).toFixed(digits);
  return (
    `log loss ${mean('logLoss', 3)}, AUC ${mean('auc', 3)} (it reported ${mean('reportedAuc', 3)}), night error ${mean('nightError', 2)}, ` +
    `expected ÷ actual ${mean('expectedToActual', 2)}, 80% bands hold ${mean('bandHolds', 2)} with a score of ${mean('bandScore', 1)}`
  );
}

function microsecondsToScore(model: Model, open: readonly Booking[], asOf: number): () => number {
  const scorer = compileScorer(model);
  return () => {
    const began = performance.now();
    for (const { fields } of open) scorer.score([fields], { strict: false, explain: false, asOf });
    return ((performance.now() - began) * 1000) / open.length;
  };
}

export default async function* timeline({ dataFolder, repeats }: BenchOptions): AsyncIterable<Comparison> {
  if (!dataFolder) return;
  for (const hotel of ['H1', 'H2']) {
    const bookings = readHotel(join(dataFolder, `${hotel}.csv.gz`));
    const [ours, peer] = [trainWithTimeline, trainOnFinished].map((train) =>
      DAYS.map((day) => {
        const { model, result, seconds } = train(bookings, day, availableParallelism());
        return { model, seconds, reportedAuc: result.metrics!.auc!, ...judgeOn(bookings, day, { model }) };
      }),
    );
    const [ourError, peerError] = [ours, peer].map((days) => sumOf(days.map(({ nightError }) => nightError)));
    yield {
      work: `${hotel}, the bookings that were open on six days`,
      ours: describe(ours),
      peer: `${PEER}: ${describe(peer)}`,
      ratio: `${(peerError / ourError).toFixed(1)}× less night error`,
    };

    const [day, latest] = [DAYS.at(-1)!, [ours.at(-1)!, peer.at(-1)!]];
    yield {
      work: `${hotel}, training on the last day's export, backtests included, once`,
      ours: `${latest[0].seconds.toFixed(1)} s`,
      peer: `${PEER}: ${latest[1].seconds.toFixed(1)} s`,
      ratio: `${(latest[0].seconds / latest[1].seconds).toFixed(1)}× as long`,
    };
    const times = await interleave(
      repeats,
      latest.map(({ model }) => microsecondsToScore(model, openOn(bookings, day), day)),
    );
    const [ourTime, peerTime] = times.map(median);
    yield {
      work: `${hotel}, one open booking to a score, in process`,
      ours: `${ourTime.toFixed(1)} µs`,
      peer: `${PEER}: ${peerTime.toFixed(1)} µs`,
      ratio: `${(ourTime / peerTime).toFixed(1)}× as long`,
    };
  }
}
