import { setTimeout as sleep } from "node:timers/promises";
import type { Command } from "commander";
import type { RequestView } from "../contracts/approvals";
import type { ErrorBody } from "../contracts/errors";
import type { ApplyJob } from "../contracts/jobs";
import type { Plan } from "../contracts/migrations";
import type { StudioInfo } from "../contracts/studio";
import { wordsFor } from "../lib/directions";
import { databaseApi, queryString } from "../lib/paths";
import { StudioError } from "../server/base/errors";
import { type CommonFlags, usageError } from "./context";
import { jobResult, progressPrinter } from "./migration/apply";
import {
  dataFrom,
  type RehearsalFlags,
  schemaOnlyOption,
  toOption,
  withDataOption,
} from "./options";
import { Output } from "./output";
import { ownFiles } from "./request-files";

interface Remote<Flags> {
  flags: Flags & CommonFlags;
  out: Output;
  id: string;
  database: string;
  /** With a body, it is a POST. */
  call<T>(path: string, body?: object): Promise<T>;
}

const POLL_MS = 300;
/**
 * How long to keep polling through errors. A replica may be replaced during an apply, and another
 * then answers.
 */
const PATIENCE_MS = 30_000;

function unreachable(server: string, why: string): StudioError {
  return new StudioError({
    code: "connection_lost",
    message: `The studio at ${server} did not answer.`,
    why,
    fix: 'Check --server. See "studio request status" before you apply again.',
  });
}

/** These commands talk to a running studio. They open no database. */
function remoteAction<Flags = object>(
  work: (remote: Remote<Flags>) => Promise<boolean>,
): (this: Command) => Promise<void> {
  return async function () {
    const flags = this.optsWithGlobals<Flags & CommonFlags & { server?: string }>();
    const [server = "", token] = [
      flags.server ?? process.env.STUDIO_PUBLIC_URL,
      process.env.STUDIO_TOKEN?.trim(),
    ];
    if (!/^https?:\/\/[^@]+$/.test(server) || !URL.canParse(server) || !token)
      throw usageError(
        "This needs the studio's address and a token.",
        "Pass --server URL or set STUDIO_PUBLIC_URL, and set STUDIO_TOKEN.",
      );
    async function call<T>(path: string, body?: object): Promise<T> {
      const headers = { Authorization: `Bearer ${token}`, "Content-Type": "application/json" };
      const response = await fetch(new URL(path, server), {
        headers,
        redirect: "manual",
        ...(body && { method: "POST", body: JSON.stringify(body) }),
      }).catch(() => {
        throw unreachable(server, "The connection failed.");
      });
      const answer = (await response.json().catch(() => undefined)) as
        | (T & { error?: ErrorBody })
        | undefined;
      if (response.ok && answer) return answer;
      throw answer?.error?.code
        ? new StudioError(answer.error)
        : unreachable(server, `The answer had status ${response.status}.`);
    }
    const remote = {
      flags,
      out: new Output(flags),
      id: encodeURIComponent(this.args[0] ?? ""),
      database: flags.db ?? "default",
      call,
    };
    if (!(await work(remote))) process.exitCode = 1;
  };
}

interface OpenFlags extends RehearsalFlags {
  to?: string;
  title?: string;
  description?: string;
  plan?: string;
  compare: boolean;
  rollback?: boolean;
}

/** A studio of the first release leaves out the last two fields. */
interface Opened {
  id: number;
  url: string;
  verdict: string;
  migrations?: string[];
  warnings?: string[];
}

const OLDER_STUDIO =
  "The studio is too old to compare its migration files with yours. Check on the request's page that it is for yours.";

/** An older studio ignores the direction, and would open a request for what is pending. */
async function assertRollsBack(
  call: Remote<object>["call"],
  database: string,
  to: string | undefined,
): Promise<void> {
  const query = queryString({ to, direction: "down" });
  const { direction } = await call<Plan>(databaseApi(database, "migrations/plan") + query);
  if (direction !== "down")
    throw usageError("That studio is too old to roll back.", "Upgrade it first.");
}

const open = remoteAction<OpenFlags>(async ({ flags, out, database, call }) => {
  const { to, title, description, plan: planId, compare } = flags;
  const { databases } = await call<StudioInfo>("/api/v1/databases");
  if (flags.rollback) await assertRollsBack(call, database, to);
  // If the database does not exist, the request below reports it.
  const info = databases.find(({ name }) => name === database);
  // A rollback undoes what the studio applied, whatever this checkout holds.
  const files = compare && info && !flags.rollback ? await ownFiles(flags, info) : undefined;
  const opened = await call<Opened>(databaseApi(database, "requests"), {
    to,
    title,
    description,
    planId,
    files,
    direction: flags.rollback ? "down" : undefined,
    data: dataFrom(flags),
  });
  const warnings = opened.warnings ?? (planId ? [] : [OLDER_STUDIO]);
  for (const warning of warnings) out.progress(`Warning: ${warning}`);
  if (opened.migrations)
    out.progress(
      `It is for ${flags.rollback ? "a rollback of " : ""}${opened.migrations.join(", ")}.`,
    );
  out.essential(
    { ...opened, warnings },
    `Opened request #${opened.id} (${opened.verdict}): ${opened.url}`,
  );
  return true;
});

const status = remoteAction(async ({ out, id, database, call }) => {
  const { review, ...request } = await call<RequestView>(databaseApi(database, `requests/${id}`));
  out.result({ ...request, verdict: review.verdict }, () => [
    `Request #${request.id} is ${request.isVoid ? "void" : request.state}: ${request.url}`,
  ]);
  return !request.isVoid && (request.state === "approved" || request.state === "applied");
});

const apply = remoteAction(async ({ out, id, database, call }) => {
  const print = progressPrinter(out);
  const { command } = wordsFor(await call<RequestView>(databaseApi(database, `requests/${id}`)));
  let job = await call<ApplyJob>(databaseApi(database, `migrations/${command}`), {
    request: id,
    confirm: database,
  });
  for (let heardAt = Date.now(); job.state === "running"; print(job)) {
    await sleep(POLL_MS);
    try {
      job = await call<ApplyJob>(`/api/v1/jobs/${job.id}`);
      heardAt = Date.now();
    } catch (error) {
      if (Date.now() - heardAt > PATIENCE_MS) throw error;
    }
  }
  const { result, summary } = jobResult(job);
  out.result(result, () => [summary]);
  if (job.error) out.explain(job.error);
  return !job.error;
});

export function addRequestCommands(program: Command): void {
  const request = program
    .command("request")
    .description("team mode: review requests, through a running studio and STUDIO_TOKEN")
    .option("--server <url>", "the studio's address (default: STUDIO_PUBLIC_URL)");
  request
    .command("open")
    .description("ask for a review of what is pending")
    .addOption(toOption())
    .addOption(withDataOption())
    .addOption(schemaOnlyOption())
    .option("--rollback", "ask for a rollback: to --to, or else of the last migration")
    .option("--title <text>")
    .option("--description <text>")
    .option("--plan <id>", "refuse unless the studio's plan is this one")
    .option("--no-compare", "do not compare this checkout's migrations with the studio's")
    .action(open);
  request
    .command("status")
    .description("exit 0 if it is approved or applied")
    .argument("<id>")
    .action(status);
  request.command("apply").description("apply an approved request").argument("<id>").action(apply);
}
