import fc from 'fast-check';
import { findLongList, parseJsonInTurns } from '../../src/platform/http/long-list.js';
import { parseJson } from '../../src/platform/http/json.js';

const awkwardText = fc.constantFrom('},', '"},{"', '\\', ']}', '"records":[{', 'plain');
const item = fc.dictionary(awkwardText, fc.oneof(awkwardText, fc.integer(), fc.constant([{ a: 1 }, { b: {} }])), {
  maxKeys: 3,
});
const wrappers = [
  '{"model":"m","records":[LIST],"ids":[1]}',
  '{"first":{"inner":[LIST]},"inner":[{"a":1}]}',
  '{"records":[LIST],"records":[{"later":true}]}',
  '{"records":[LIST],"more":[LIST]}',
  '{"note":"\\"records\\":[{","__proto__":[LIST]}',
  '{"records":[LIST,]}',
  '{"records":[LIST',
  '[LIST]',
  '{"records":[LIST],"ids":["}]"]}',
  '{"records":[LIST],"params":{"a":[]}}',
  '{"records":[LIST,,LIST]}',
  '{"records":[LIST,7,"é",LIST]}',
  '\ufeff { "records" : [ LIST\n ] }',
  `{"records":[LIST,{"deep":${'['.repeat(30)}${']'.repeat(30)}},LIST]}`,
];

async function outcome(parse: () => unknown) {
  try {
    return JSON.stringify(await parse());
  } catch (error: any) {
    return `${error.code}: ${error.message}`;
  }
}

it('parses a long body in turns to the same value, or the same refusal, as parsing it at once', async () => {
  const property = fc.asyncProperty(
    fc.array(item, { minLength: 1 }),
    fc.constantFrom(...wrappers),
    async (items, wrapper) => {
      const some = items.map((one) => JSON.stringify(one)).join(',');
      const text = wrapper.replaceAll('LIST', () =>
        Array(Math.ceil(200_000 / some.length))
          .fill(some)
          .join(','),
      );
      expect(
        (await outcome(() => parseJsonInTurns(Buffer.from(text)))) === (await outcome(() => parseJson(text))),
      ).toBe(true);
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 120 });
});

it('lets other work run while it parses', async () => {
  let ran = false;
  setImmediate(() => (ran = true));
  await parseJsonInTurns(Buffer.from(JSON.stringify({ records: Array(50_000).fill({ a: 1 }) })));
  expect(ran).toBe(true);
});

it.each([
  ['flat', { a: 1, b: 'é' }, undefined],
  ['indented', { a: 1, b: 'x' }, 2],
  ['nesting', { events: Array(300).fill({ page: 'Home', at: 1 }) }, undefined],
])('cuts a list of %s records into short pieces', (_kind, record, indent) => {
  const records = Array(Math.ceil(1_000_000 / JSON.stringify(record).length)).fill(record);
  const list = findLongList(Buffer.from(JSON.stringify({ ids: [1], records, model: 'm' }, null, indent)))!;
  const pieces = [...list.pieces];
  expect(list.envelope).toEqual({ ids: [1], records: [], model: 'm' });
  expect(pieces.flat()).toHaveLength(records.length);
  expect(Math.max(...pieces.map(({ length }) => length))).toBeLessThan(records.length / 10);
});
