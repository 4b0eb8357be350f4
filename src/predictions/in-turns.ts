import { setImmediate as nextTurn } from 'node:timers/promises';

const TURN_MS = 1;

/** Works through a range in slices, and lets other requests in after each millisecond of it. */
export async function inTurns(
  count: number,
  slice: number,
  work: (from: number, to: number) => unknown,
): Promise<void> {
  let turnBegan = performance.now();
  for (let from = 0; from < count; from += slice) {
    if (performance.now() - turnBegan > TURN_MS) {
      await nextTurn();
      turnBegan = performance.now();
    }
    await work(from, Math.min(from + slice, count));
  }
}
