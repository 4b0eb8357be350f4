import { bodyOf, type Service } from '../support/service.js';

/** Waits for a dataset's import to end, however it ends. */
export async function settled(service: Service, { name, version }: { name: string; version: number }) {
  for (;;) {
    const dataset = await bodyOf(service.api.get(`/datasets/${name}@${version}?wait=60`));
    if (dataset.status !== 'importing') return dataset;
  }
}

export const beginImport = (service: Service, name: string, source: object) =>
  bodyOf(service.api.post('/datasets/imports').send({ name, source }), 202);

/** The dataset, which must end as ready, with its first rows as `items`. */
export async function readyWithRows(service: Service, begun: { name: string; version: number }) {
  const dataset = await settled(service, begun);
  if (dataset.status !== 'ready') throw new Error(`The import failed: ${JSON.stringify(dataset.error)}`);
  const { items } = await bodyOf(service.api.get(`/datasets/${begun.name}@${begun.version}/rows?limit=10000`));
  return { ...dataset, items };
}

export const imported = async (service: Service, source: object, name = 'imported') =>
  readyWithRows(service, await beginImport(service, name, source));

export const refreshed = async (service: Service, name: string) =>
  readyWithRows(service, await bodyOf(service.api.post(`/datasets/${name}/refresh`), 202));

/** The error of an import, which must fail. */
export async function importError(service: Service, source: object) {
  const dataset = await settled(service, await beginImport(service, 'failing', source));
  expect(dataset.status).toBe('failed');
  return dataset.error;
}

export const typesOf = (dataset: { columns: { name: string; type: string }[] }) =>
  Object.fromEntries(dataset.columns.map(({ name, type }) => [name, type]));
