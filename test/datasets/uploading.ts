import { bodyOf, type Service, startService } from '../support/service.js';

/** Starts a service for a file's tests, with shorthands for uploading. */
export function useUploads(env: NodeJS.ProcessEnv = {}) {
  const uploads = {
    service: undefined as unknown as Service,

    /** The dataset with its rows as `items`, its warnings' `codes`, its columns' `types`, and `values` by column. */
    async load(content: string | Buffer, options: Record<string, unknown> = {}, name = 'table') {
      const dataset = await uploads.service.upload(name, content, options);
      const { items } = await bodyOf(uploads.service.api.get(`/datasets/${name}/rows?limit=10000`));
      return {
        ...dataset,
        items,
        codes: dataset.warnings.map(({ code }: any) => code),
        types: Object.fromEntries(dataset.columns.map(({ name, type }: any) => [name, type])),
        values: (column: string) => items.map((item: any) => item[column]),
      };
    },

    refusal(content: string | Buffer, options: Record<string, unknown> = {}, status = 422) {
      const request = uploads.service.api.post('/datasets').query({ name: 'refused', ...options });
      return bodyOf(request.type('application/octet-stream').send(Buffer.from(content)), status);
    },
  };
  beforeAll(async () => {
    uploads.service = await startService(env, ['serve', '--no-worker']);
  });
  return uploads;
}

export const lines = (...texts: string[]) => `${texts.join('\n')}\n`;

export const times = <Item>(count: number, make: (index: number) => Item) =>
  Array.from({ length: count }, (_, index) => make(index));
