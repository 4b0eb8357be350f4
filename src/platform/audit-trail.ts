import type { EntityManager } from 'typeorm';

/** Who made a change. Keys may share a name, so only the id tells them apart. */
export interface Actor {
  id: string;
  name: string;
}

export interface Change {
  /** Such as `model.delete`. */
  action: string;
  /** A ref, a name or an id. It is never a value from a row, since the trail is not erased. */
  subject: string;
  details?: object;
}

/** Presage itself, acting for a run or a schedule. */
export const systemActor = (name: string): Actor => ({ id: 'system', name });

export async function recordChange(manager: EntityManager, by: Actor, change: Change): Promise<void> {
  await manager.query(
    'INSERT INTO presage.audit_trail (key_id, key_name, action, subject, details) VALUES ($1, $2, $3, $4, $5)',
    [by.id, by.name, change.action, change.subject, change.details && JSON.stringify(change.details)],
  );
}
