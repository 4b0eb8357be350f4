import type { MigrationInterface, QueryRunner } from 'typeorm';

export class Pipelines1797724800004 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      CREATE TABLE presage.pipelines (
        id uuid PRIMARY KEY DEFAULT gen_random_uuid(),
        name text NOT NULL,
        version integer NOT NULL,
        -- Not jsonb, which would reorder the keys of grids and maps, and with them the trials.
        definition json NOT NULL,
        created_at timestamptz NOT NULL DEFAULT now(),
        UNIQUE (name, version)
      )`);
  }

  async down(runner: QueryRunner): Promise<void> {
    await runner.query('DROP TABLE presage.pipelines');
  }
}
