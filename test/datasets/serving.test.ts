import { startService } from '../support/service.js';
import { lines, times } from './uploading.js';

it("/predict reads a record in its training file's spelling as it reads the same record in JSON's", async () => {
  const service = await startService();
  const rows = times(300, (row) => {
    const [price, day, town] = [1000 + (row % 17) * 100, 10 + (row % 19), row % 2 ? 'Évora' : 'NA'];
    const label = price / 100 + day + (row % 2) * 5;
    return `${price.toLocaleString('de')},50 €;${day}/01/2024;${town}  ;${row % 3 ? 'TRUE' : 'false'};${label}`;
  });
  await service.upload('spelled', lines('price;day;town;paid;label', ...rows));
  const estimator = { type: 'linear' };
  await service.train(
    { name: 'spelled', label: 'label', features: ['price', 'day', 'town', 'paid'], estimator },
    'spelled',
  );

  const [spelled, plain, other] = await service.predict('spelled', [
    { price: '1.200,50 €', day: '12/01/2024', town: ' E\u0301vora ', paid: 'True' },
    { price: 1200.5, day: '2024-01-12', town: 'Évora', paid: true },
    { price: 2200.5, day: '2024-01-12', town: 'NA', paid: true },
  ]);
  expect(spelled).toEqual(plain);
  expect([plain.warnings, other.warnings]).toEqual([undefined, undefined]);
  expect(other.prediction - plain.prediction).toBeCloseTo(5, 0);
});
