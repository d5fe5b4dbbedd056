// What the keeper and its clients say to each other: one line of JSON a message. A connection that
// asks for a database holds it, so the database goes when its process does, however that ends.

import type { Socket } from "node:net";
import type { DialectName } from "../../contracts/dialects";
import type { ErrorBody } from "../../contracts/errors";
import type { Env } from "../../contracts/settings";
import type { ScratchDatabase } from "../../contracts/throwaway";

/** Which database is wanted. */
export interface Order {
  cwd: string;
  config?: string | undefined;
  db?: string | undefined;
  dir?: string | undefined;
  to?: string | undefined;
  engine?: DialectName | "mariadb" | undefined;
  postgres?: number | undefined;
  /** An absolute path. */
  seedFile?: string | undefined;
  /** Stands for a function, which the client runs when it is asked to. */
  seedKey?: string | undefined;
}

export interface Asker {
  pid: number;
  /** For a test's worker: the process that may soon ask again, through another worker. */
  runner: number | undefined;
  /** Set by a command, which wants one database and no stock. */
  command: string | undefined;
}

export type Request =
  | ({ kind: "create"; order: Order; env: Env } & Asker)
  | { kind: "seeded"; failure?: string | undefined }
  | { kind: "keep"; note: string | null }
  | { kind: "drop"; name: string }
  | { kind: "list" };

export type Answer =
  /** `variables` are those that should lead to it, in place of the project's database. */
  | { kind: "created"; database: ScratchDatabase; variables: Record<string, string> }
  | { kind: "seed"; url: string; variables: Record<string, string>; closedPorts: number[] }
  | { kind: "databases"; databases: ScratchDatabase[] }
  | { kind: "done" }
  | { kind: "failed"; error: ErrorBody };

export class Channel<Sent, Received> {
  private readonly unread: Received[] = [];
  private wake: (() => void) | undefined;
  isClosed = false;

  constructor(readonly socket: Socket) {
    let rest = "";
    socket.setEncoding("utf8").on("data", (text: string) => {
      const lines = (rest + text).split("\n");
      rest = lines.pop() ?? "";
      try {
        for (const line of lines) this.unread.push(JSON.parse(line) as Received);
      } catch {
        socket.destroy();
      }
      this.wake?.();
    });
    socket.on("error", () => undefined);
    socket.on("close", () => {
      this.isClosed = true;
      this.wake?.();
    });
  }

  send(message: Sent): void {
    this.socket.write(`${JSON.stringify(message)}\n`);
  }

  /** Undefined once the other end has gone. It has one reader at a time. */
  async next(): Promise<Received | undefined> {
    while (this.unread.length === 0 && !this.isClosed)
      await new Promise<void>((resolve) => {
        this.wake = resolve;
      });
    return this.unread.shift();
  }
}
