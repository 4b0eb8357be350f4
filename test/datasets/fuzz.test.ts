import fc from 'fast-check';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Refusal } from '../../src/common/refusal.js';
import { loadFile } from '../../src/datasets/load-file.js';
import { withDuckDb } from '../../src/ml/table/duckdb.js';
import { temporaryFolder } from '../support/cleanup.js';

const limits = { unpackedBytes: 1e6, columns: 10, cellLength: 100, jsonDepth: 4 };
const SAMPLES = [
  'Title\n\n,n,day\n0,1.5,31/01/2024\n1,"2,000",01/02/2024\n2,NA,\nTotal,2001.5,\n',
  'sep=;\r\na;b\r\n1,5;"x\r\ny"\r\n2;true\r\n',
  'a\tb\n1\t2\n',
  '[{"a": 1, "b": {"c": [2]}},\n{"b": "\\u0000", "": null}]',
];
const PIECES = [
  ...',;\t"\n\r\0\x01{}[]:\\\' -%$\xff\xe9\x80',
  '',
  '\xff\xfe',
  '\x1f\x8b',
  'PAR1\x15',
  'PK\x03\x04',
  'Total',
  '1e999',
];
const edits = fc.array(fc.tuple(fc.nat(80), fc.nat(12), fc.constantFrom(...PIECES)), { minLength: 1, maxLength: 4 });
const options = fc.record(
  {
    header: fc.boolean(),
    skip: fc.nat(3),
    delimiter: fc.constantFrom(' ', '\\', "'"),
    dateFormat: fc.constantFrom('yyyy', 'HH', 'serial'),
    nullValues: fc.constant(["'", '1']),
  },
  { requiredKeys: [] },
);

it('a damaged file is loaded or refused, and never meets a fault of ours', async () => {
  const folder = temporaryFolder();
  const path = join(folder, 'upload');
  const outcomes = new Set<string>();
  await withDuckDb({ threads: '1' }, (connection) => {
    const property = fc.asyncProperty(
      fc.constantFrom(...SAMPLES),
      edits,
      fc.oneof(fc.constant({}), options),
      async (sample, changes, chosen) => {
        const text = changes.reduce(
          (before, [at, cut, piece]) => before.slice(0, at) + piece + before.slice(at + cut),
          sample,
        );
        writeFileSync(path, text, 'latin1');
        try {
          expect((await loadFile(connection, { path, folder, options: chosen, limits })).rows).toBeGreaterThan(0);
          outcomes.add('loaded');
        } catch (error) {
          if (!(error instanceof Refusal)) throw error;
          outcomes.add(error.code);
        }
      },
    );
    return fc.assert(property, { seed: 1, numRuns: 400, endOnFailure: true });
  });
  expect([...outcomes]).toEqual(expect.arrayContaining(['loaded', 'raggedRow', 'invalidJson']));
});
