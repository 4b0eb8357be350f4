import type { MigrationInterface, QueryRunner } from 'typeorm';

export class Datasets1797724800003 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      CREATE TABLE presage.datasets (
        id uuid PRIMARY KEY DEFAULT gen_random_uuid(),
        name text NOT NULL,
        version integer NOT NULL,
        status text NOT NULL CHECK (status IN ('importing', 'ready', 'failed')),
        rows bigint NOT NULL DEFAULT 0,
        -- Not jsonb, which cannot hold every character that a warning may quote from a file.
        columns json NOT NULL DEFAULT '[]',
        warnings json NOT NULL DEFAULT '[]',
        skipped json NOT NULL DEFAULT '[]',
        detected json,
        error json,
        source json,
        appended_to integer,
        file_id uuid REFERENCES presage.blobs (id),
        created_at timestamptz NOT NULL DEFAULT now(),
        UNIQUE (name, version)
      )`);
  }

  async down(runner: QueryRunner): Promise<void> {
    await runner.query('DROP TABLE presage.datasets');
  }
}
