// A request cannot keep an upload. It keeps a digest, and approves importing that very file again.
import { createHash } from "node:crypto";
import { createReadStream } from "node:fs";
import type { DataPreview, StoredDataRequest } from "../../../contracts/data-requests";
import type { ImportPreview } from "../../../contracts/transfer-jobs";
import { plural } from "../../../lib/format";
import { currentTeam } from "../../runtime/studio";
import { countRecords, type ImportJob } from "../../transfer/import/run-import";
import { dataApprovalRequired, rowLimitOf } from "./limit";
import { runOnce } from "./requests";
import { cellsOf, orNothing, type Pair, SAMPLE_ROWS, tableSample } from "./samples";

const ON_CONFLICT = {
  fail: "A row that exists already stops the import.",
  skip: "Rows that exist already are skipped.",
  update: "Rows that exist already are updated.",
};

/** Of the file's bytes, the table, and every option that bears on what is stored. */
export async function digestOfImport({ table, file, options }: ImportJob): Promise<string> {
  const { allowPartial: _, ...shaping } = options;
  const listed = (_name: string, value: unknown) => (value instanceof Map ? [...value] : value);
  const hash = createHash("sha256").update(
    `${JSON.stringify([table.schema, table.table, shaping], listed)}\n`,
  );
  for await (const chunk of createReadStream(file.path)) hash.update(chunk as Buffer);
  return hash.digest("hex");
}

async function pairsOf({ database, table, options }: ImportJob, preview: ImportPreview) {
  const rows = preview.rows
    .slice(0, SAMPLE_ROWS)
    .map(
      ({ cells }) =>
        new Map(
          preview.columns.flatMap(({ column }, place) =>
            typeof column === "string" ? [[column, cells[place] ?? null] as const] : [],
          ),
        ),
    );
  const key = preview.target.keys.find((names) => names.every((name) => rows[0]?.has(name))) ?? [];
  const keys = rows.map((row) => new Map(key.map((name) => [name, row.get(name) ?? null])));
  const found = key.length ? await orNothing(database.rows.readByKeys(table, keys)) : undefined;
  return rows.map((given, index): Pair => {
    const row = found?.rows[index];
    if (!found || !row) return { before: found || !key.length ? null : undefined, after: given };
    const before = cellsOf(found, row);
    return {
      before,
      after: options.onConflict === "skip" ? before : new Map([...before, ...given]),
    };
  });
}

export async function describeImport(job: ImportJob, preview: ImportPreview): Promise<DataPreview> {
  const { table, file, options } = job;
  return {
    statements: [`-- Import ${JSON.stringify(file.name)} into ${table.schema}.${table.table}`],
    parameters: [],
    samples: [tableSample(table.table, await pairsOf(job, preview))],
    notes: [ON_CONFLICT[options.onConflict], ...preview.notes],
  };
}

async function findApproved(
  job: ImportJob,
  author: string,
): Promise<StoredDataRequest | undefined> {
  const { dataRequests } = currentTeam();
  const { name } = job.database.settings;
  const approved = (await dataRequests.list(name)).filter(
    (one) => one.kind === "import" && one.state === "approved" && one.author === author,
  );
  const digest = approved.length > 0 && (await digestOfImport(job));
  for (const { id } of approved) {
    const request = await dataRequests.get(name, id);
    if (request?.change.kind === "import" && request.change.digest === digest) return request;
  }
  return undefined;
}

/** Runs an import that is within the limit, or for which its author has an approval. */
export async function importIfCleared(
  job: ImportJob,
  author: string,
  signal: AbortSignal,
  run: () => Promise<void>,
): Promise<void> {
  const limit = rowLimitOf(job.database);
  if (limit === undefined || (await countRecords(job, signal, limit + 1)) <= limit) return run();
  const request = await findApproved(job, author);
  if (request) return runOnce(request, author, ["approved"], run);
  throw dataApprovalRequired(job.database, `The file has more than ${plural(limit, "row")}.`);
}
