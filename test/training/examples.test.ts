import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { packageRoot } from '../../src/common/package-root.js';
import { temporaryFolder } from '../support/cleanup.js';
import { succeed } from '../support/command.js';
import { startService } from '../support/service.js';
import { type Row, warned } from './support.js';

test('the commands of docs/examples.md do what the page says', async () => {
  const service = await startService();
  const page = readFileSync(join(packageRoot, 'docs/examples.md'), 'utf8');
  const script = [...page.matchAll(/```sh\n(.*?)```/gs)].map(([, commands]) => commands).join('');
  const env = { PRESAGE: service.url, TMPDIR: temporaryFolder() };
  const output = await succeed('sh', ['-ec', script], { cwd: packageRoot, env });
  const answers: Row[] = output.split('\n').flatMap((line) => (line.startsWith('{') ? JSON.parse(line) : []));
  expect(answers.filter(({ detail }) => detail)).toEqual([]);

  const [automatic, byTime, fares, churn] = await Promise.all(
    answers.filter(({ progress }) => progress).map(({ id }) => service.finished(id)),
  );
  expect(warned(automatic)).toEqual(['leakLeftOut ReservationStatus', 'dateLeftOut ReservationStatusDate']);
  for (const { metrics } of [automatic, byTime, churn]) expect(metrics.auc).toBeGreaterThan(0.75);
  expect(fares.metrics.r2).toBeGreaterThan(0.9);
  expect(fares.trials.flatMap(({ params }: Row) => params.family ?? [])).toEqual(['gamma', 'gaussian']);

  const [[risky], [early, late], [quiet, regular]] = answers
    .filter(({ predictions }) => predictions)
    .map(({ predictions }) => predictions);
  expect([risky.prediction, risky.explanation.contributions.LeadTime > 0]).toEqual([1, true]);
  expect(late.prediction).toBeGreaterThan(1.3 * early.prediction);
  expect(quiet.probability).toBeGreaterThan(regular.probability + 0.4);
  expect([risky, early, late, quiet, regular].flatMap(({ warnings }) => warnings ?? [])).toEqual([]);
}, 300_000);
