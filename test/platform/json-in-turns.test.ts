import fc from 'fast-check';
import { parseJsonInTurns } from '../../src/platform/http/json-in-turns.js';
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
      expect((await outcome(() => parseJsonInTurns(text))) === (await outcome(() => parseJson(text)))).toBe(true);
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 80 });
});

it('lets other work run while it parses', async () => {
  let ran = false;
  setImmediate(() => (ran = true));
  await parseJsonInTurns(JSON.stringify({ records: Array(50_000).fill({ a: 1 }) }));
  expect(ran).toBe(true);
});
