import { setImmediate as nextTurn } from 'node:timers/promises';

const TURN_MS = 0.5;

/** Works through short steps, and lets other requests in after each half millisecond of them. */
export async function inTurns<Step>(steps: Iterable<Step>, work: (step: Step) => unknown): Promise<void> {
  let turnBegan = performance.now();
  for (const step of steps) {
    await work(step);
    if (performance.now() - turnBegan < TURN_MS) continue;
    await nextTurn();
    turnBegan = performance.now();
  }
}
