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
    await this.take();
    try {
      return await work();
    } finally {
      this.release();
    }
  }

  /** Call this inside `use`. Whatever is waiting goes first, and then the caller has its slot back. */
  stepAside(): Promise<void> {
    this.release();
    return this.take();
  }

  private async take(): Promise<void> {
    if (this.anyFree) this.free--;
    else await new Promise<void>((resolve) => this.waiting.push(resolve));
  }

  private release(): void {
    const next = this.waiting.shift();
    if (next) next();
    else this.free++;
  }
}
