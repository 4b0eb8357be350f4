import type { MigrationInterface, QueryRunner } from 'typeorm';

export class Platform1797724800001 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      CREATE TABLE presage.blobs (
        id uuid PRIMARY KEY,
        sha256 text NOT NULL,
        chunks integer NOT NULL,
        size bigint NOT NULL
      );
      CREATE TABLE presage.blob_chunks (
        blob_id uuid NOT NULL REFERENCES presage.blobs (id) ON DELETE CASCADE,
        position integer NOT NULL,
        bytes bytea NOT NULL,
        PRIMARY KEY (blob_id, position)
      );
      ALTER TABLE presage.blob_chunks ALTER bytes SET STORAGE EXTERNAL;
      CREATE TABLE presage.version_counters (
        kind text NOT NULL,
        name text NOT NULL,
        latest integer NOT NULL,
        PRIMARY KEY (kind, name)
      );
    `);
  }

  async down(runner: QueryRunner): Promise<void> {
    await runner.query('DROP TABLE presage.version_counters, presage.blob_chunks, presage.blobs');
  }
}
