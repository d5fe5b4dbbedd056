import type { Sender } from "./push.js";
import type { Watched } from "./recorder.js";
import type { Report } from "./report.js";

const MAX_RETRY_MS = 5000;

/** Sends reports one at a time, on a timer that does not keep the process alive. */
export class Reporter {
  private timer: NodeJS.Timeout | undefined;
  private failures = 0;
  private isStopped = false;

  constructor(
    private readonly sender: Sender,
    private readonly report: () => Report,
    private readonly pool: Watched,
  ) {
    this.start();
  }

  start(): void {
    if (!this.timer && !this.isStopped) this.schedule(Math.min(this.sender.intervalMs, 1000));
  }

  stop(): void {
    this.isStopped = true;
    this.pause();
  }

  async flush(): Promise<boolean> {
    if (this.isStopped) return false;
    // The sender's sockets do not keep the process alive, but whoever awaits this must get an answer.
    const keepAlive = setInterval(() => undefined, MAX_RETRY_MS);
    try {
      return await this.sender.send({ ...this.report(), flushed: true });
    } catch {
      return false;
    } finally {
      clearInterval(keepAlive);
      if (!this.timer) this.sender.close();
    }
  }

  private pause(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    this.sender.close();
  }

  private schedule(delayMs: number): void {
    this.timer = setTimeout(() => this.send().catch(() => this.stop()), delayMs).unref();
  }

  private async send(): Promise<void> {
    if (this.pool.ended()) return this.pause();
    this.failures = (await this.sender.send(this.report())) ? 0 : this.failures + 1;
    if (this.isStopped) return this.sender.close();
    const { intervalMs } = this.sender;
    this.schedule(Math.max(intervalMs, Math.min(intervalMs * 2 ** this.failures, MAX_RETRY_MS)));
  }
}
