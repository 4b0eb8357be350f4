import type { EntityManager } from 'typeorm';
import type { Dataset } from '../dataset.entity.js';

/** A foreign key keeps an import's inputs from being deleted under it. */
export async function holdInputs(manager: EntityManager, id: string, inputs: readonly Dataset[]): Promise<void> {
  await manager.query(
    'INSERT INTO presage.import_inputs (dataset_id, input_id) SELECT DISTINCT $1::uuid, unnest($2::uuid[])',
    [id, inputs.map((input) => input.id)],
  );
}

export async function releaseInputs(manager: EntityManager, id: string): Promise<void> {
  await manager.query('DELETE FROM presage.import_inputs WHERE dataset_id = $1', [id]);
}
