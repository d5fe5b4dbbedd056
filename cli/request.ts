import { setTimeout as sleep } from "node:timers/promises";
import { type Command, Option } from "commander";
import type { FoundRequest, OpenedRequest, RequestView } from "../contracts/approvals";
import type { ErrorBody } from "../contracts/errors";
import type { ApplyJob } from "../contracts/jobs";
import type { Plan } from "../contracts/migrations";
import type { StudioInfo } from "../contracts/studio";
import { wordsFor } from "../lib/directions";
import { databaseApi, queryString } from "../lib/paths";
import { isStudioError, StudioError, toErrorBody } from "../server/base/errors";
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
import { type FileFlags, type OwnFiles, ownFiles } from "./request-files";
import { requestAsMarkdown } from "./request-markdown";
import { type Origin, originOf } from "./request-origin";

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

/** An empty one is a script's variable that was not set, and must not stand for any request. */
function idOf(argument: string | undefined): string {
  if (argument === "")
    throw usageError("The request's number is empty.", "Give it, or leave it out.");
  return encodeURIComponent(argument ?? "");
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
      id: idOf(this.args[0]),
      database: flags.db ?? "default",
      call,
    };
    if (!(await work(remote))) process.exitCode = 1;
  };
}

interface OpenFlags extends RehearsalFlags, FileFlags, Origin {
  format?: "text" | "markdown";
  ifPending?: boolean;
  title?: string;
  description?: string;
  plan?: string;
  compare: boolean;
  rollback?: boolean;
}

/** A studio of the first release gives only these three fields. */
type Opened = Pick<OpenedRequest, "id" | "url" | "verdict"> & Partial<OpenedRequest>;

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

async function checkoutOf({
  flags,
  database,
  call,
}: Remote<FileFlags>): Promise<OwnFiles | undefined> {
  const { databases } = await call<StudioInfo>("/api/v1/databases");
  // If the database does not exist, the next call reports it.
  const info = databases.find(({ name }) => name === database);
  return info && ownFiles(flags, info);
}

/** Where the files could not be sent, it is no surprise that the studio lacks them. */
function explained(error: unknown, own: OwnFiles | undefined): unknown {
  if (!own?.whyNotUploaded || !isStudioError(error, "plan_changed")) return error;
  const body = toErrorBody(error);
  const why = `${body.why}\n${own.whyNotUploaded}`;
  return new StudioError({ ...body, why });
}

async function send(remote: Remote<OpenFlags>): Promise<Opened | undefined> {
  const { flags, out, database, call } = remote;
  const { to, title, description, plan: planId, compare, rollback } = flags;
  if (rollback) await assertRollsBack(call, database, to);
  // A rollback undoes what the studio applied, whatever this checkout holds.
  const own = compare && !rollback ? await checkoutOf(remote) : undefined;
  if (own?.whyNotUploaded)
    out.progress(`${own.whyNotUploaded} They are compared with the studio's instead.`);
  try {
    return await call<Opened>(databaseApi(database, "requests"), {
      to,
      title,
      description,
      planId,
      // A studio that takes no upload compares these.
      files: own?.files,
      ...(own?.upload && { upload: own.upload, ...originOf(flags) }),
      direction: rollback ? "down" : undefined,
      data: dataFrom(flags),
    });
  } catch (error) {
    if (flags.ifPending && toErrorBody(error).details?.pending === 0) return undefined;
    throw explained(error, own);
  }
}

const NOTHING_PENDING = "No migration is pending.";

const open = remoteAction<OpenFlags>(async (remote) => {
  const { flags, out, database, call } = remote;
  const opened = await send(remote);
  if (!opened) {
    out.essential({ id: null, migrations: [] }, NOTHING_PENDING);
    return true;
  }
  const { id, url, verdict, migrations, isRepeat, superseded = [] } = opened;
  const warnings = opened.warnings ?? (flags.plan ? [] : [OLDER_STUDIO]);
  for (const warning of warnings) out.progress(`Warning: ${warning}`);
  if (migrations)
    out.progress(`It is for ${flags.rollback ? "a rollback of " : ""}${migrations.join(", ")}.`);
  for (const earlier of superseded) out.progress(`It supersedes request #${earlier}.`);
  const deed = isRepeat ? "These files already have" : "Opened";
  const text =
    flags.format === "markdown"
      ? requestAsMarkdown(await call(databaseApi(database, `requests/${id}`)), warnings)
      : `${deed} request #${id} (${verdict}): ${url}`;
  out.essential({ ...opened, warnings }, text);
  return true;
});

/** The one that was named, or else the one for this checkout. Undefined if nothing is pending. */
async function requestIdOf(remote: Remote<FileFlags>): Promise<string | undefined> {
  const { id, flags, database, call } = remote;
  if (id) return id;
  const own = await checkoutOf(remote);
  if (!own?.upload)
    throw usageError(
      own
        ? `A request is found only by uploaded files. ${own.whyNotUploaded}`
        : `No migrations for "${database}" were found here.`,
      "Give the request's number, or check --db and --dir.",
    );
  const { request, pending } = await call<FoundRequest>(databaseApi(database, "requests/find"), {
    upload: own.upload,
    to: flags.to,
  });
  if (pending.length === 0) return undefined;
  if (request) return String(request.id);
  throw new StudioError({
    code: "approval_required",
    message: `No open or approved request is for exactly ${pending.join(", ")}.`,
    why: "None was opened, the files have changed since, or the database has been migrated since.",
    fix: 'Run "studio request open" in this checkout, and have it approved.',
  });
}

const status = remoteAction<FileFlags>(async (remote) => {
  const { out, database, call } = remote;
  const id = await requestIdOf(remote);
  if (id === undefined) {
    out.result({ id: null, state: null, isVoid: false }, () => [NOTHING_PENDING]);
    return true;
  }
  const { review, upload, ...request } = await call<RequestView>(
    databaseApi(database, `requests/${id}`),
  );
  const files = upload?.files.map(({ path }) => path);
  out.result({ ...request, files, verdict: review.verdict }, () => [
    `Request #${request.id} is ${request.isVoid ? "void" : request.state}: ${request.url}`,
  ]);
  return !request.isVoid && (request.state === "approved" || request.state === "applied");
});

const apply = remoteAction<FileFlags>(async (remote) => {
  const { out, database, call } = remote;
  const id = await requestIdOf(remote);
  if (id === undefined) {
    out.result({ applied: [] }, () => [NOTHING_PENDING]);
    return true;
  }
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

const ID_HELP = "default: the request for this checkout's pending migrations";

function toolOption(): Option {
  return new Option("--tool <name>", "read the folder as this tool's, such as sql or dbmate");
}

export function addRequestCommands(program: Command): void {
  const request = program
    .command("request")
    .description("team mode: review requests, through a running studio and STUDIO_TOKEN")
    .option("--server <url>", "the studio's address (default: STUDIO_PUBLIC_URL)");
  request
    .command("open")
    .description(
      "send this checkout's SQL migrations, and ask for a review of those that are pending",
    )
    .addOption(toOption())
    .addOption(withDataOption())
    .addOption(schemaOnlyOption())
    .option("--rollback", "ask for a rollback: to --to, or else of the last migration")
    .option("--title <text>")
    .option("--description <text>")
    .option("--plan <id>", "refuse unless the studio's plan is this one")
    .addOption(toolOption())
    .option("--branch <name>", "its earlier request is superseded (default: from GitHub or git)")
    .option("--commit <hash>", "shown on the request's page (default: from GitHub or git)")
    .option("--if-pending", "exit 0 when there is nothing to approve")
    .addOption(
      new Option("--format <format>", "markdown prints the review").choices(["text", "markdown"]),
    )
    .option("--no-upload", "ask for the studio's own files, if they are the same as yours")
    .option("--no-compare", "ask for the studio's own files, whatever this checkout holds")
    .action(open);
  request
    .command("status")
    .description("exit 0 if it is approved or applied")
    .argument("[id]", ID_HELP)
    .addOption(toOption())
    .addOption(toolOption())
    .action(status);
  request
    .command("apply")
    .description("apply an approved request")
    .argument("[id]", ID_HELP)
    .addOption(toOption())
    .addOption(toolOption())
    .action(apply);
}
