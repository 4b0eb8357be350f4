import { z } from 'zod';

export const BACKUP_FORMAT = 1;
export const MANIFEST_ENTRY = 'manifest.json';

/** A backup is a zip of this manifest and, for each table, its rows in the text format of Postgres's COPY. */
export const manifestSchema = z.object({
  format: z.literal(BACKUP_FORMAT),
  presage: z.string(),
  createdAt: z.string(),
  /** The tables have the shape that these migrations gave them. */
  migrations: z.array(z.string()),
  tables: z.array(z.object({ name: z.string(), columns: z.array(z.string()), sha256: z.string() })),
});

export type Manifest = z.infer<typeof manifestSchema>;

export const entryFor = (table: string): string => `tables/${table}.copy`;
