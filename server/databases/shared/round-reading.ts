/** A reading that the databases of one server share: whoever asks in the same round gets the same. */
export class RoundReading<T> {
  private last: { round: number; reading: Promise<T>; isDone: boolean } | undefined;

  /** A failure is shared like an answer. Without a round, the reading is the caller's alone. */
  get(round: number | undefined, read: () => Promise<T>): Promise<T> {
    if (round === undefined) return read();
    if (this.last && (this.last.round === round || !this.last.isDone)) return this.last.reading;
    const last = {
      round,
      isDone: false,
      reading: read().finally(() => {
        last.isDone = true;
      }),
    };
    this.last = last;
    return last.reading;
  }
}
