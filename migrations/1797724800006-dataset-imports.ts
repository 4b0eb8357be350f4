import type { MigrationInterface, QueryRunner } from 'typeorm';

export class DatasetImports1797724800006 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`
      CREATE TABLE presage.import_inputs (
        dataset_id uuid REFERENCES presage.datasets (id) ON DELETE CASCADE,
        input_id uuid REFERENCES presage.datasets (id) ON DELETE RESTRICT,
        PRIMARY KEY (dataset_id, input_id)
      )`);
  }

  async down(runner: QueryRunner): Promise<void> {
    await runner.query('DROP TABLE presage.import_inputs');
  }
}
