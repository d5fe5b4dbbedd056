import { createReadStream } from "node:fs";
import type { Command } from "commander";
import { MAX_SCRIPT_BYTES, MAX_SCRIPT_LENGTH } from "../contracts/console";
import type { QueryOutcome } from "../contracts/console-session";
import type { Cell } from "../contracts/tables";
import { formatCount } from "../lib/format";
import { hasCommentBeforeLoneCr } from "../lib/text-decoding";
import { isStudioError, StudioError, systemCodeOf } from "../server/base/errors";
import { decodeText, lineAt, lineBreaksIn } from "../server/base/text-file";
import { endTransaction, runQuery } from "../server/operations/console";
import { action, type Context, reachable, usageError, writeTarget } from "./context";
import { remarksOn, resultLines } from "./query-output";

interface QueryFlags {
  confirm?: string;
  allow?: string;
  param?: string[];
  null?: string[];
  set?: string[];
  primary?: boolean;
}

interface Script {
  name: string;
  sql: string;
}

const CONSENTS = ["lint", "immediate"] as const;

function tooLongError(name: string): StudioError {
  return new StudioError({
    code: "too_large",
    message: `${name} is too long to run.`,
    why: `A script may have up to ${formatCount(MAX_SCRIPT_LENGTH)} characters.`,
    fix: `Load a larger dump with the database's own client, or its rows with "studio import".`,
  });
}

async function readScript(file: string, signal: AbortSignal | undefined): Promise<Script> {
  const name = file === "-" ? "stdin" : file;
  const stream = file === "-" ? process.stdin : createReadStream(file);
  signal?.addEventListener("abort", () => stream.destroy());
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of stream) {
      chunks.push(chunk);
      size += chunk.length;
      if (size > MAX_SCRIPT_BYTES) break;
    }
  } catch (error) {
    throw new StudioError({
      code: "invalid_file",
      message: `Cannot read ${name}.`,
      why: `The system answered ${systemCodeOf(error)}.`,
      fix: 'Give the path of a script, or pipe the statements to "studio query -".',
    });
  }
  if (size > MAX_SCRIPT_BYTES) throw tooLongError(name);
  const sql = decodeText(Buffer.concat(chunks), name, "invalid_file");
  if (sql.length > MAX_SCRIPT_LENGTH) throw tooLongError(name);
  if (hasCommentBeforeLoneCr(sql))
    throw new StudioError({
      code: "invalid_file",
      message: `The lines of ${name} end in CR alone.`,
      why: "A comment could run on past such a line, and hide what follows it.",
      fix: "Save it with LF or CRLF line endings.",
    });
  return { name, sql };
}

function pairsOf(flag: string, given: string[] = []): [string, string][] {
  return given.map((pair) => {
    const at = pair.indexOf("=");
    if (at < 1)
      throw usageError(`--${flag} takes NAME=VALUE.`, "Put = between the name and its value.");
    return [pair.slice(0, at), pair.slice(at + 1)];
  });
}

function parametersOf(flags: QueryFlags): [string, Cell][] {
  const nulls = (flags.null ?? []).map((name): [string, Cell] => [name, null]);
  const all = [...pairsOf("param", flags.param), ...nulls];
  const twice = all.find(([name], index) => all.findIndex(([other]) => other === name) < index);
  if (twice) throw usageError(`The parameter ${twice[0]} is given twice.`, "Give it one value.");
  return all;
}

function consentsOf({ allow }: QueryFlags): (typeof CONSENTS)[number][] {
  return (allow?.split(",") ?? []).map((word) => {
    const consent = CONSENTS.find((one) => one === word.trim());
    if (!consent)
      throw usageError(`--allow does not know "${word}".`, "It takes lint and immediate.");
    return consent;
  });
}

/** Names the place in the file, and the flag that gives what was missing. */
function inTermsOf({ name, sql }: Script, error: unknown): unknown {
  if (!isStudioError(error)) return error;
  const { message, details } = error.body;
  const body = { ...error.body };
  if (body.code === "confirmation_required" && details?.kinds)
    body.fix = `To run it anyway, pass --allow ${details.kinds.join(",")}.`;
  if (/^The parameter \S+ has no value/.test(message))
    body.fix = "Pass --param NAME=VALUE, or --null NAME.";
  if (!details?.span) return new StudioError(body, error.cause);
  const line = lineAt(sql, details.span.from);
  return new StudioError(
    { ...body, message: `${name}:${line}: ${message}`, details: { ...details, line } },
    error.cause,
  );
}

/** Only a script that writes needs a protected database's name, and only the server can tell. */
async function runConfirmed(
  context: Context<QueryFlags>,
  input: Parameters<typeof runQuery>[1],
): Promise<QueryOutcome> {
  try {
    return await runQuery(context.caller, input);
  } catch (error) {
    const wantsName = isStudioError(error, "confirmation_required") && !error.body.details?.kinds;
    const confirm = wantsName && !input.confirm && (await writeTarget(context)).confirm;
    if (!confirm) throw error;
    return runQuery(context.caller, { ...input, confirm });
  }
}

function leftOpenError({ name }: Script): StudioError {
  return new StudioError({
    code: "invalid_input",
    message: `${name} begins a transaction and never ends it.`,
    why: "It was rolled back, since nobody could commit it later.",
    fix: "End the script with COMMIT or ROLLBACK, or leave out its BEGIN.",
  });
}

function remarkLines({ name, sql }: Script, { results, notices = [] }: QueryOutcome): string[] {
  // Counted as it goes, since a dump can have thousands of statements with a notice each.
  let line = 1;
  let counted = 0;
  const remarks = results.flatMap((result) => {
    line += lineBreaksIn(sql.slice(counted, result.from));
    counted = result.from;
    return remarksOn(result).map((remark) => `${name}:${line}: ${remark}`);
  });
  return [...remarks, ...notices.map(({ severity, message }) => `${severity}: ${message}`)];
}

const query = action<QueryFlags>(async (context) => {
  const { caller, flags, args, out } = context;
  const options = {
    parameters: parametersOf(flags),
    settings: pairsOf("set", flags.set),
    allow: consentsOf(flags),
    confirm: flags.confirm,
    primary: flags.primary,
  };
  const script = await readScript(args[0] as string, caller.signal);
  const database = await reachable(context);
  const outcome = await runConfirmed(context, { ...options, database, sql: script.sql }).catch(
    (error: unknown) => Promise.reject(inTermsOf(script, error)),
  );
  if (outcome.transaction) {
    await endTransaction(caller, { database, id: outcome.transaction.id, ending: "rollback" });
    throw leftOpenError(script);
  }
  out.result(outcome, () => resultLines(outcome));
  for (const line of remarkLines(script, outcome)) out.progress(line);
  return true;
});

const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];

export function addQueryCommand(program: Command): void {
  program
    .command("query <file>")
    .description("run a script as the console does, and commit it; - reads standard input")
    .option("--param <name=value>", "the value of a :name in the script", collect)
    .option("--null <name>", "a :name whose value is NULL", collect)
    .option("--set <name=value>", "a setting to run with, such as search_path=app", collect)
    .option("--allow <kinds>", "run it despite these: lint, immediate")
    .option("--primary", "read from the primary, not from a replica")
    .option("--confirm <name>", "the name of a protected database")
    .action(query);
}
