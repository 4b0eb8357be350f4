import { Refusal } from '../../common/refusal.js';

const PATIENCE_MS = 30_000;

/** Requests that wait for something, and are let through in the order in which they came. */
export class WaitingLine {
  private readonly waiting = new Set<() => boolean>();

  /** `busyMessage` is the 503 for a request that has waited too long. */
  constructor(private readonly busyMessage: string) {}

  /** `tryToPass` is called whenever the request is first in line and the line advances. */
  join(tryToPass: () => boolean): Promise<void> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => {
        this.waiting.delete(waiter);
        this.advance();
        reject(new Refusal('busy', this.busyMessage, { kind: 'unavailable' }));
      }, PATIENCE_MS);
      const waiter = (): boolean => {
        if (!tryToPass()) return false;
        clearTimeout(timer);
        resolve();
        return true;
      };
      this.waiting.add(waiter);
      this.advance();
    });
  }

  advance(): void {
    for (const waiter of this.waiting) {
      if (!waiter()) return;
      this.waiting.delete(waiter);
    }
  }
}

/** An amount of memory that requests share. */
export class Budget {
  private free: number;
  private readonly line = new WaitingLine(
    'Too many large requests are under way. Try again shortly, or send smaller ones.',
  );

  constructor(readonly capacity: number) {
    this.free = capacity;
  }

  /** Waits until the amount, which is at most the capacity, is free. */
  take(amount: number): Promise<void> {
    return this.line.join(() => {
      if (amount > this.free) return false;
      this.free -= amount;
      return true;
    });
  }

  give(amount: number): void {
    this.free += amount;
    this.line.advance();
  }
}
