import { setImmediate as nextTurn } from 'node:timers/promises';

const TURN_MS = 0.5;

/**
 * Work that yields between its short steps, and returns its result. It yields empty lists, so that it can also run
 * inside a generator of pieces of a list.
 */
export type Steps<Result> = Generator<never[], Result>;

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

export async function finishInTurns<Result>(steps: Steps<Result>): Promise<Result> {
  let result!: Result;
  function* keepingResult(): Steps<void> {
    result = yield* steps;
  }
  await inTurns(keepingResult(), () => undefined);
  return result;
}
