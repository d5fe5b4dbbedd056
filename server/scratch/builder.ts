// The keeper's end of a builder. The other end is builder-main.ts.

import { type ChildProcess, fork } from "node:child_process";
import type { ErrorBody } from "../../contracts/errors";
import type { Env } from "../../contracts/settings";
import { hidePasswords, StudioError } from "../base/errors";
import { ownFile } from "../base/own-file";
import type { Order } from "./protocol";
import type { Recipe } from "./recipe";

type Job = { kind: "read" } | { kind: "migrate" | "seed"; url: string };
export type ToBuilder = Job & { order: Order };
export type FromBuilder = { recipe: Recipe } | { error: ErrorBody };

/** Its process starts with its first job. */
export class Builder {
  private child: ChildProcess | undefined;
  private printed = "";

  constructor(
    private readonly order: Order,
    private readonly env: Env,
  ) {}

  private start(): ChildProcess {
    const child = fork(ownFile("dist/builder.js"), {
      cwd: this.order.cwd,
      // A runner's loaders and debugger are not meant for this process.
      env: {
        ...this.env,
        NODE_OPTIONS: undefined,
        NODE_V8_COVERAGE: undefined,
      } as Env as NodeJS.ProcessEnv,
      execArgv: [],
      detached: process.platform !== "win32",
      stdio: ["ignore", "ignore", "pipe", "ipc"],
    });
    child.stderr?.setEncoding("utf8").on("data", (text: string) => {
      this.printed = (this.printed + text).slice(-1500);
    });
    return child;
  }

  private endedError(): StudioError {
    return new StudioError({
      code: "cancelled",
      message: "The process that reads the project ended early.",
      why: hidePasswords(this.printed.trim()) || "It was killed, or the project's config ended it.",
      fix: "Run it again.",
    });
  }

  run(job: Job): Promise<Recipe> {
    this.child ??= this.start();
    const { child } = this;
    return new Promise((resolve, reject) => {
      const fail = (): void => reject(this.endedError());
      child.on("exit", fail).on("error", fail);
      child.once("message", (answer: FromBuilder) =>
        "error" in answer ? reject(new StudioError(answer.error)) : resolve(answer.recipe),
      );
      child.send({ ...job, order: this.order } satisfies ToBuilder);
    });
  }

  close(): void {
    if (this.child?.connected) this.child.disconnect();
  }
}
