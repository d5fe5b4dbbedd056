import { z } from "zod";
import { IMPORT_FORMATS, importOptions } from "../../contracts/import-options";
import { importIfCleared } from "../approvals/data/imports";
import { importWork, previewImport as preview } from "../transfer/import/run-import";
import type { ImportFile } from "../transfer/import/types";
import { discardUpload, storeUpload, uploadName, withUpload } from "../transfer/import/uploads";
import { getTransfer, startTransfer, track, transferResult } from "../transfer/transfers";
import { type Context, confirmInput, defineOperation, writableDatabase } from "./operation";
import { assertFilesWritable } from "./refs";
import { tableInput } from "./row-inputs";

export { IMPORT_FORMATS };

export const IMPORT_OPTION_NAMES: string[] = Object.keys(importOptions.shape);

/** A file of this machine. JSON cannot make one, so no request can name a path. */
const localFile = z.custom<() => ImportFile>(
  (value) => typeof value === "function",
  "expected the id of an upload",
);

const importInput = tableInput.extend({
  upload: z.union([z.string(), localFile]),
  options: importOptions.prefault({}),
});

function withFile<T>(
  upload: string | (() => ImportFile),
  { studio, caller }: Context,
  use: (file: ImportFile) => Promise<T>,
): Promise<T> {
  return typeof upload === "string" ? withUpload(studio, upload, caller.name, use) : use(upload());
}

export const uploadFile = defineOperation({
  permission: "write",
  scope: "any",
  input: z.object({
    name: z.string().min(1).max(300).default("upload"),
    bytes: z.number().default(0),
    content: z.custom<AsyncIterable<Uint8Array>>(
      (value) => Symbol.asyncIterator in Object(value),
      "the request has no body",
    ),
  }),
  async run({ name, content, bytes }, { studio, caller }) {
    assertFilesWritable(studio);
    return { upload: await storeUpload(studio, name, content, bytes, caller.name) };
  },
  audit: null,
});

export const previewImport = defineOperation({
  owningReplica: { topic: "import.preview", madeBy: "upload" },
  permission: "write",
  input: importInput,
  run: ({ database, upload, options, ...table }, context) =>
    withFile(upload, context, (file) =>
      preview({ database: context.getDatabase(database), table, file, options }, context.signal),
    ),
  audit: null,
});

/** Starts a job and returns at once. The job does not end with the request. */
export const startImport = defineOperation({
  owningReplica: { topic: "import.start", madeBy: "upload" },
  permission: "write",
  // A misspelled dryRun, or an option outside `options`, must not start an import without it.
  input: importInput.extend({ ...confirmInput, dryRun: z.boolean().default(false) }).strict(),
  run(input, context) {
    const { studio, caller } = context;
    const { schema, table, upload, options, dryRun } = input;
    const database = writableDatabase(input, context);
    const tracked = track<void>(studio, database, {
      kind: "import",
      owner: caller.name,
      async work(state, signal) {
        await withFile(upload, context, (file) => {
          const job = { database, table: { schema, table }, file, options };
          const run = (): Promise<void> => importWork(job, dryRun)(state, signal);
          return dryRun ? run() : importIfCleared(job, caller.name, signal, run);
        });
        // So that a second click cannot import it twice.
        if (typeof upload === "string" && !dryRun) discardUpload(studio, upload);
      },
    });
    void startTransfer(tracked, undefined);
    return tracked.state;
  },
  audit: {
    action: "rows.import",
    isJob: true,
    details: ({ schema, table, upload, options, dryRun }, { studio }) => ({
      schema,
      table,
      file: typeof upload === "string" ? uploadName(studio, upload) : upload().name,
      options,
      dryRun,
    }),
    result: ({ id }, { studio, caller }) => transferResult(getTransfer(studio, id, caller)),
  },
});
