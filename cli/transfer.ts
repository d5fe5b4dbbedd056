import { createReadStream, createWriteStream } from "node:fs";
import { realpath, stat } from "node:fs/promises";
import { addAbortSignal, type Writable } from "node:stream";
import { type Command, InvalidArgumentError, Option } from "commander";
import type { ImportOptionsInput } from "../contracts/import-options";
import type { ExportFormat } from "../contracts/transfer";
import type { TransferState } from "../contracts/transfer-jobs";
import { formatCount, plural } from "../lib/format";
import { describeServedBy } from "../lib/served-by";
import { cancelledError, StudioError, systemCodeOf } from "../server/base/errors";
import {
  EXPORT_FORMATS,
  prepareQueryExport,
  prepareTableExport,
  sendExport,
} from "../server/operations/export";
import {
  IMPORT_FORMATS,
  IMPORT_OPTION_NAMES,
  startImport,
  uploadFile,
} from "../server/operations/import";
import { findTable } from "../server/operations/tables";
import { cancelTransfer, readTransfer } from "../server/operations/transfers";
import { action, type Context, reachable, usageError, writeTarget } from "./context";
import { confirmOption } from "./options";
import { WholeFile } from "./whole-file";

interface ExportFlags {
  format?: ExportFormat;
  output?: string;
  query?: string;
  filter?: string;
  where?: string;
  search?: string;
  sort?: string;
  raw?: boolean;
  primary?: boolean;
}

type ImportFlags = ImportOptionsInput & { skip?: string[]; dryRun?: boolean; confirm?: string };

const PROGRESS_EVERY_MS = 250;

/** Shows progress on one line of the terminal, and clears it afterwards. */
async function withProgress<T>(
  { flags }: Context<object>,
  state: TransferState,
  work: Promise<T>,
): Promise<T> {
  if (!process.stderr.isTTY || flags.quiet || flags.json) return work;
  const show = (text: string): unknown => process.stderr.write(`\r${text}\x1b[K`);
  const timer = setInterval(
    () =>
      show(
        `${state.phase}: ${plural(state.rows, "row")}${state.share === null ? "" : `, ${Math.round(100 * state.share)}%`}`,
      ),
    PROGRESS_EVERY_MS,
  );
  return work.finally(() => {
    clearInterval(timer);
    show("");
  });
}

function writeError(target: string, error: unknown): StudioError {
  return new StudioError({
    code: "forbidden",
    message: `Cannot write ${target}.`,
    why: `The system answered ${systemCodeOf(error)}.`,
    fix: "Check the path, its permissions and the free space.",
  });
}

async function exportInto(
  context: Context<ExportFlags>,
  id: string,
  stream: Writable,
  target: string,
): Promise<TransferState> {
  let failure: unknown;
  const sink = (chunk: Buffer): Promise<void> =>
    new Promise((resolve, reject) =>
      stream.write(chunk, (error) => {
        failure ??= error;
        return error ? reject(error) : resolve();
      }),
    );
  const { state, finished: sent } = await sendExport(context.caller, { id, sink });
  const shown =
    stream === process.stdout && process.stdout.isTTY ? sent : withProgress(context, state, sent);
  return shown.catch((error: unknown) =>
    Promise.reject(failure ? writeError(target, stream.errored ?? failure) : error),
  );
}

async function exportToFile(
  context: Context<ExportFlags>,
  id: string,
  file: string,
): Promise<TransferState> {
  const existing = await stat(file).catch(() => undefined);
  // A pipe or a device must not be replaced by a file.
  if (existing && !existing.isFile()) {
    const stream = createWriteStream(file).on("error", () => undefined);
    return exportInto(context, id, stream, file).finally(() => stream.destroy());
  }
  const whole = new WholeFile(existing ? await realpath(file) : file, existing?.mode);
  try {
    const state = await exportInto(context, id, whole.stream, file);
    await whole.keep().catch((error: unknown) => Promise.reject(writeError(file, error)));
    return state;
  } finally {
    await whole.tidy();
  }
}

/** To stderr, since the rows may be going to stdout. */
function printRemarks(
  { warnings = [], servedBy }: { [Key in "warnings" | "servedBy"]: TransferState[Key] },
  isQuiet = false,
): void {
  for (const { message } of warnings) process.stderr.write(`Warning: ${message}\n`);
  if (servedBy && !isQuiet) process.stderr.write(`${describeServedBy(servedBy)}\n`);
}

const exportRows = action<ExportFlags>(async (context) => {
  const { caller, flags, args, out } = context;
  const { raw, primary, query, output, filter, where, search, sort } = flags;
  const format =
    flags.format ?? EXPORT_FORMATS.find((name) => output?.toLowerCase().endsWith(`.${name}`));
  if ((query === undefined) === (args[0] === undefined))
    throw usageError("Give either a table or --query.", 'See "studio export --help".');
  if (query !== undefined && (filter ?? where ?? search ?? sort) !== undefined)
    throw usageError(
      "--filter, --where, --search and --sort are for a table.",
      "Filter and sort in the query.",
    );
  if (flags.json && !output)
    throw usageError(
      "--json needs --output, since the rows themselves go to stdout.",
      "For rows as JSON, use --format json.",
    );
  const database = await reachable(context);
  const { id } =
    query === undefined
      ? await prepareTableExport(caller, {
          database,
          ...(await findTable(caller, { database, name: args[0] ?? "" })),
          format,
          raw,
          primary,
          filter,
          where,
          search,
          sort,
        })
      : await prepareQueryExport(caller, { database, sql: query, format, raw, primary });
  const { rows, warnings, servedBy } = output
    ? await exportToFile(context, id, output)
    : await exportInto(context, id, process.stdout, "the output");
  if (!flags.json) printRemarks({ warnings, servedBy }, flags.quiet);
  if (output)
    out.result({ rows, file: output, warnings, servedBy }, () => [
      `Wrote ${plural(rows, "row")} to ${output}.`,
    ]);
  return true;
});

const importRows = action<ImportFlags>(async (context) => {
  const { caller, flags, args, out } = context;
  const [name = "", path = ""] = args;
  const database = await reachable(context);
  const target = {
    ...(await writeTarget(context)),
    ...(await findTable(caller, { database, name, orNew: true })),
  };
  const { map = [], skip = [] } = flags;
  const options = Object.fromEntries(
    Object.entries(flags).filter(([name]) => IMPORT_OPTION_NAMES.includes(name)),
  );
  // A pipe can be read only once.
  const piped =
    path === "-"
      ? process.stdin
      : (await stat(path).catch(() => undefined))?.isFIFO() && createReadStream(path);
  if (piped && caller.signal) addAbortSignal(caller.signal, piped);
  const upload = piped
    ? (await uploadFile(caller, { name: "stdin", content: piped })).upload
    : () => ({ path, name: path });
  const mapping = [...map, ...skip.map((heading): [string, null] => [heading, null])];
  if (caller.signal?.aborted) throw cancelledError();
  const state = await startImport(caller, {
    ...target,
    upload,
    dryRun: flags.dryRun,
    options: { ...options, map: mapping },
  });
  caller.signal?.addEventListener("abort", () => void cancelTransfer(caller, state));
  const { result, error } = await withProgress(
    context,
    state,
    readTransfer(caller, { id: state.id, wait: "true" }),
  );
  if (!result) throw error ? new StudioError(error) : new Error("The import gave no result.");
  const counts = (["inserted", "updated", "skipped", "diverted"] as const)
    .filter((what) => what === "inserted" || result[what])
    .map((what) => `${formatCount(result[what] ?? 0)} ${what}`);
  out.result({ ...result, dryRun: flags.dryRun ?? false }, () => [
    ...result.notes,
    `${flags.dryRun ? "Nothing was stored. It would be" : `${target.table}`}: ${counts.join(", ")}.`,
  ]);
  return true;
});

function mapPair(text: string, earlier: [string, string][] = []): [string, string][] {
  const [, heading, column] = /^(.*)=(.+)$/s.exec(text) ?? [];
  if (heading === undefined || !column)
    throw new InvalidArgumentError("Write it as HEADING=COLUMN.");
  return [...earlier, [heading, column]];
}

const choice = (flags: string, description: string, values: readonly string[]): Option =>
  new Option(flags, description).choices(values);

export function addTransferCommands(program: Command): void {
  program
    .command("export [table]")
    .description("write a table or a query to stdout")
    .addOption(
      choice("--format <format>", "default: by the ending of --output, or csv", EXPORT_FORMATS),
    )
    .option("--output <file>", "write a file, which appears only when it is whole")
    .option("--query <sql>", "a SELECT, or a find or aggregate, instead of a table")
    .option("--filter <json>", "filters, as in the grid's URL")
    .option("--where <condition>", "a condition in SQL, or for a collection in shell syntax")
    .option("--search <text>", "only rows that hold this text")
    .option("--sort <columns>", "such as a,-b")
    .option("--raw", "put no apostrophe before text that a spreadsheet would run")
    .option("--primary", "read from the primary, even if a replica is fresh enough")
    .action(exportRows);
  program
    .command("import <table> <file>")
    .description("load a CSV, TSV, JSON, NDJSON, xlsx or SQL file, all or nothing; - is stdin")
    .addOption(
      choice("--on-conflict <action>", "for a row whose key exists (default: fail)", [
        "fail",
        "skip",
        "update",
      ]),
    )
    .option("--key <columns>", "the unique key to update by", (text) => text.split(","))
    .option("--map <heading=column>", "where a column of the file goes", mapPair)
    .option(
      "--skip <heading>",
      "a column of the file to leave out",
      (text, earlier: string[] = []) => [...earlier, text],
    )
    .option("--no-header", "the file has no header, and its columns are in the table's order")
    .addOption(choice("--format <format>", "instead of going by the content", IMPORT_FORMATS))
    .option("--encoding <name>", "such as windows-1250")
    .option("--delimiter <character>", "what separates fields", (text) =>
      text.replace(/^(\\t|tab)$/, "\t"),
    )
    .option("--sheet <name>", "the sheet of a workbook")
    .option(
      "--from-table <name>",
      "the table of a SQL file whose rows are loaded, if its name is another",
    )
    .addOption(choice("--date-order <order>", "how to read 03/04/2024", ["dmy", "mdy", "ymd"]))
    .addOption(choice("--century <century>", "for years of two digits", ["1900s", "2000s", "past"]))
    .addOption(choice("--decimal <mark>", "how to read 1,234", ["point", "comma"]))
    .option("--time-zone <zone>", "for times without an offset")
    .option("--null <text>", "text that stands for NULL")
    .option("--raw", "keep an apostrophe before text that a spreadsheet would run")
    .option("--allow-partial", "go ahead where one transaction cannot hold the import")
    .option("--dry-run", "do all of it, and roll back")
    .addOption(confirmOption())
    .action(importRows);
}
