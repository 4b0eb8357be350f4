import { readFileSync } from 'node:fs';
import { dataFile, describeWithData } from '../support/public-data.js';
import { bodyOf } from '../support/service.js';
import { useUploads } from './uploading.js';

describeWithData('the public datasets load with no options', () => {
  const uploads = useUploads();

  async function load(file: string) {
    const dataset = await uploads.load(readFileSync(dataFile(file)));
    const { columns } = await bodyOf(uploads.service.api.get('/datasets/table/profile'));
    expect([
      dataset.skipped,
      dataset.codes.filter((code: string) => !['keptAsText', 'similarValues'].includes(code)),
    ]).toEqual([[], []]);
    return { ...dataset, profile: Object.fromEntries(columns.map((column: any) => [column.name, column])) };
  }

  it.each([
    ['H1.csv.gz', 40_060, 0],
    ['H2.csv.gz', 79_330, 4],
  ])('%s', async (file, rows, unknownChildren) => {
    const dataset = await load(file);
    expect(dataset).toMatchObject({
      rows,
      types: { Agent: 'number', IsRepeatedGuest: 'number', ReservationStatusDate: 'date' },
    });
    expect(dataset.profile.Children).toMatchObject({ type: 'number', missing: unknownChildren });
    expect(dataset.profile.DepositType.top[0].value).toBe('No Deposit');
    expect(dataset.values('Country')).not.toContain('NULL');
  });

  it('flights-mh, alike from its workbook and its CSV', async () => {
    const [csv, xlsx] = [await load('flights-mh.csv.gz'), await load('flights-mh.xlsx')];
    expect(csv).toMatchObject({ rows: 10_683, types: { Dep_Time: 'time', Arrival_Time: 'text', Duration: 'text' } });
    expect(csv.profile).toMatchObject({
      Date_of_Journey: { min: '2019-03-01', max: '2019-06-27' },
      Route: { missing: 1 },
      Total_Stops: { missing: 1 },
    });
    expect(csv.warnings.at(-1).message).toContain('"No Info" and "No info"');
    expect([xlsx.items, xlsx.profile]).toEqual([csv.items, csv.profile]);
  });

  it('flights-easemytrip', async () => {
    const dataset = await load('flights-easemytrip.csv.gz');
    expect(dataset).toMatchObject({ rows: 300_153, profile: { flight: { type: 'text', distinct: 1561, missing: 0 } } });
    expect(dataset.values('flight')).toContain('6E-2046');
  });

  it('online-retail', async () => {
    const dataset = await load('online-retail.csv.gz');
    expect(dataset).toMatchObject({
      rows: 541_909,
      types: { InvoiceNo: 'text', StockCode: 'text', InvoiceDate: 'timestamp' },
    });
    expect(dataset.profile.CustomerID).toMatchObject({ type: 'number', missing: 135_080 });
    expect(dataset.values('InvoiceNo')).toContain('C536379');
  });

  it('sparkify-sample', async () => {
    const dataset = await load('sparkify-sample.jsonl.gz');
    expect(dataset).toMatchObject({ rows: 3452, types: { ts: 'number' }, profile: { userId: { distinct: 5 } } });
    expect(dataset.items.filter(({ userId, song }: any) => userId === 95 && song !== null)).toHaveLength(1694);
  });

  it('cricket', async () => {
    const { rows, profile } = await load('cricket.csv.gz');
    expect([rows, profile.Isboundary.missing]).toEqual([605, 538]);
    expect(profile.Runs.mean).toBeCloseTo(0.99174, 5);
    expect(profile.Runs.stdDev).toBeCloseTo(1.34273, 5);
    expect(profile.Batsman_Name.top[0]).toEqual({ value: 'Rohit Sharma', count: 94 });
  });
});
