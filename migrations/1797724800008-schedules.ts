import type { MigrationInterface, QueryRunner } from 'typeorm';

export class Schedules1797724800008 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      CREATE TABLE presage.schedules (
        name text PRIMARY KEY,
        cron text NOT NULL,
        timezone text NOT NULL,
        refresh boolean NOT NULL,
        run json NOT NULL,
        next_at timestamptz NOT NULL,
        last_firing json,
        starting_at timestamptz,
        last_run_id uuid REFERENCES presage.runs (id) ON DELETE SET NULL
      );
    `);
  }

  async down(runner: QueryRunner): Promise<void> {
    await runner.query('DROP TABLE presage.schedules');
  }
}
