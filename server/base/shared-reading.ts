/** A reading that all callers share, so that any number of them cost the database what one does. */
export class SharedReading<T> {
  private reading: Promise<T> | undefined;
  /** Undefined while it is under way. */
  private finishedAt: number | undefined;

  /** A failure is shared like an answer. */
  get(maxAgeMs: number, read: () => Promise<T>): Promise<T> {
    if (
      this.reading &&
      (this.finishedAt === undefined || performance.now() - this.finishedAt < maxAgeMs)
    )
      return this.reading;
    this.finishedAt = undefined;
    this.reading = read().finally(() => {
      this.finishedAt = performance.now();
    });
    return this.reading;
  }
}
