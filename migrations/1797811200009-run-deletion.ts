import type { MigrationInterface, QueryRunner } from 'typeorm';

export class RunDeletion1797811200009 implements MigrationInterface {
  async up(runner: QueryRunner): Promise<void> {
    await runner.query('ALTER TABLE presage.model_versions ADD fingerprints_id uuid REFERENCES presage.blobs (id)');
  }

  async down(runner: QueryRunner): Promise<void> {
    await runner.query('ALTER TABLE presage.model_versions DROP fingerprints_id');
  }
}
