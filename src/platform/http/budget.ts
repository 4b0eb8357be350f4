import { Refusal } from '../../common/refusal.js';

const PATIENCE_MS = 30_000;

interface Waiter {
  amount: number;
  admit: () => void;
}

/** An amount that requests share. They take their parts in the order in which they asked. */
export class Budget {
  private free: number;
  private readonly waiting = new Set<Waiter>();

  constructor(readonly capacity: number) {
    this.free = capacity;
  }

  /** Waits until the amount, which is at most the capacity, is free. It refuses with 503 if that takes too long. */
  take(amount: number): Promise<void> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => {
        this.waiting.delete(waiter);
        this.give(0);
        const message = 'Too many large requests are under way. Try again shortly, or send smaller ones.';
        reject(new Refusal('busy', message, { kind: 'unavailable' }));
      }, PATIENCE_MS);
      const waiter = { amount, admit: () => resolve(clearTimeout(timer)) };
      this.waiting.add(waiter);
      this.give(0);
    });
  }

  give(amount: number): void {
    this.free += amount;
    for (const waiter of this.waiting) {
      if (waiter.amount > this.free) return;
      this.free -= waiter.amount;
      this.waiting.delete(waiter);
      waiter.admit();
    }
  }
}
