import type { MigrationInterface, QueryRunner } from 'typeorm';

export class DurableWork1797724800002 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      CREATE TABLE presage.work (
        id uuid PRIMARY KEY,
        created_at timestamptz NOT NULL DEFAULT clock_timestamp(),
        kind text NOT NULL,
        parent_id uuid REFERENCES presage.work (id) ON DELETE CASCADE,
        attempt integer NOT NULL DEFAULT 0,
        lease_until timestamptz,
        crashes integer NOT NULL DEFAULT 0,
        last_crash text
      );
      CREATE INDEX ON presage.work (parent_id);
    `);
  }

  async down(runner: QueryRunner): Promise<void> {
    await runner.query('DROP TABLE presage.work');
  }
}
