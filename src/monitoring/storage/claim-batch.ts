import type { ClientBase } from 'pg';

/** A process numbers its batches, and sends them in order. */
export interface BatchNumber {
  writer: string;
  sequence: number;
}

/**
 * A connection can break after the commit and before its answer. The writer's number advances in the same transaction
 * as the rows, so this answers false for a batch that is sent a second time.
 */
export async function claimBatch(client: ClientBase, { writer, sequence }: BatchNumber): Promise<boolean> {
  const { rowCount } = await client.query(
    `INSERT INTO presage.monitoring_writers AS writer (id, sequence) VALUES ($1, $2)
     ON CONFLICT (id) DO UPDATE SET sequence = $2, wrote_at = now() WHERE writer.sequence < $2`,
    [writer, sequence],
  );
  return rowCount === 1;
}
