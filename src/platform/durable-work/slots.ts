/** Limits how much work one process does at a time. Kinds of work that share one take turns, first come first served. */
export class Slots {
  private readonly waiting: (() => void)[] = [];
  private free: number;

  constructor(readonly count: number) {
    this.free = count;
  }

  get anyFree(): boolean {
    return this.free > 0;
  }

  async use<Result>(work: () => Promise<Result>): Promise<Result> {
    if (this.anyFree) this.free--;
    else await new Promise<void>((resolve) => this.waiting.push(resolve));
    try {
      return await work();
    } finally {
      const next = this.waiting.shift();
      if (next) next();
      else this.free++;
    }
  }
}
