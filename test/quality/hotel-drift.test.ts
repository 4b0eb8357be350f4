import { readFileSync } from 'node:fs';
import { parse } from 'csv-parse/sync';
import { gunzipSync } from 'node:zlib';
import { dataFile, describeWithData, pipelineFile } from '../support/public-data.js';
import { type Service, startService } from '../support/service.js';
import { monitoring } from '../monitoring/support.js';

const readHotel = (name: string): any[] => parse(gunzipSync(readFileSync(dataFile(name))), { columns: true });

describeWithData('drift against models of the first hotel', () => {
  let service: Service;
  let first: any[];
  let second: any[];

  beforeAll(async () => {
    service = await startService();
    await service.upload('h1', readFileSync(dataFile('H1.csv.gz')));
    first = readHotel('H1.csv.gz');
    second = readHotel('H2.csv.gz');
  });

  describe.each(['hotel-cancellation', 'automatic'])('%s', (name) => {
    let testRows: any[];

    async function driftOf(records: unknown[]) {
      const from = new Date().toISOString();
      await service.predict(name, records);
      const summary = await monitoring(service, name, { from });
      expect(summary.predictions).toBe(records.length);
      return { ...summary, moved: summary.features.filter(({ drifted }: any) => drifted).map((one: any) => one.name) };
    }

    beforeAll(async () => {
      const definition =
        name === 'automatic' ? { name, label: 'IsCanceled' } : JSON.parse(readFileSync(pipelineFile(name), 'utf8'));
      const run = await service.train(definition, 'h1');
      const { text } = await service.api.get(`/runs/${run.id}/predictions`).expect(200);
      testRows = parse<any>(text, { columns: true }).map(({ row }) => first[row]);
    });

    it('finds none in its own test rows, however few', async () => {
      for (const every of [1, 15]) {
        const drift = await driftOf(testRows.filter((_, index) => index % every === 0));
        expect(drift).toMatchObject({ enoughRecords: true, drifted: false, moved: [], score: { drifted: false } });
      }
    });

    it('finds it in the second hotel', async () => {
      const drift = await driftOf(second.filter((_, index) => index % 20 === 0));
      expect(drift.drifted).toBe(true);
      expect(drift.moved).toContain('Country');
    });

    it('shows a single month, week and year without ringing', async () => {
      const calendar = { ArrivalDateYear: 2017, ArrivalDateMonth: 'August', ArrivalDateWeekNumber: 33 };
      const drift = await driftOf(
        testRows.filter((_, index) => index % 4 === 0).map((row) => ({ ...row, ...calendar })),
      );
      expect(drift.drifted).toBe(false);
      expect(drift.moved.sort()).toEqual(Object.keys(calendar).sort());
      const ignored = drift.features.filter((feature: any) => feature.ignored).map((feature: any) => feature.name);
      expect(ignored.sort()).toEqual([...Object.keys(calendar), 'ArrivalDateDayOfMonth'].sort());
    });
  });
});
