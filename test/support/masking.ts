import { join } from "node:path";
import { expect } from "vitest";
import { callerOf } from "../../server/access/caller";
import { toErrorBody } from "../../server/base/errors";
import { runQuery } from "../../server/operations/console";
import {
  downloadExport,
  prepareQueryExport,
  prepareTableExport,
} from "../../server/operations/export";
import { previewImport, startImport } from "../../server/operations/import";
import { readMasking } from "../../server/operations/masking";
import * as tables from "../../server/operations/tables";
import { getTransfer } from "../../server/transfer/transfers";
import { studioWith } from "./databases-here";
import { createProject } from "./project";

/** Every planted value starts with this. */
export const SECRET = "hush";

/** Also inside a cursor. */
export function expectNoSecret(answer: unknown) {
  const text = JSON.stringify(answer) ?? "";
  const cursors = [...text.matchAll(/"nextCursor":"(.*?)"/g)].map(([, one]) =>
    Buffer.from(one, "base64url"),
  );
  expect([text, ...cursors].join("\n")).not.toContain(SECRET);
  return answer as never;
}

/** A studio with the database `db`, and what each role can do on it. A failure is given as `{ error }`. */
export async function maskedStudio(config: object, schema: string, files = {}) {
  const { studio } = await studioWith({ db: config }, files);
  function as(role) {
    const caller = { ...callerOf(role, { role, databaseRoles: {} }), studio };
    const checked = async (work: Promise<unknown>) => {
      const answer = await work.catch((error) => ({ error: toErrorBody(error) }));
      return role === "admin" ? (answer as never) : expectNoSecret(answer);
    };
    const call = (operation, input = {}) =>
      checked(operation(caller, { database: "db", ...input }));
    const on =
      (operation) =>
      (table: string, input = {}) =>
        call(operation, { schema, table, ...input });
    async function download(prepare, input) {
      const chunks: Buffer[] = [];
      const { id } = await prepare(caller, { database: "db", ...input });
      const sent = await downloadExport(caller, {
        id,
        sink: async (chunk) => void chunks.push(chunk),
      });
      await sent.finished;
      return { text: Buffer.concat(chunks).toString(), warnings: sent.state.warnings };
    }
    return {
      caller,
      call,
      page: on(tables.readRows),
      count: on(tables.countRows),
      describe: on(tables.describeTable),
      structure: on(tables.readStructure),
      lookup: on(tables.readRowsByKey),
      preview: (table: string, ...changes) => on(tables.previewChanges)(table, { changes }),
      commit: (table: string, ...changes) => on(tables.commitChanges)(table, { changes }),
      exportTable: (table: string, input = {}) =>
        checked(download(prepareTableExport, { schema, table, ...input })),
      exportQuery: (sql: string) => checked(download(prepareQueryExport, { sql, format: "json" })),
      query: (sql: string, input = {}) => call(runQuery, { sql, allow: ["lint"], ...input }),
      report: (input = {}) => call(readMasking, input),
      async importFile(table: string, name: string, text: string, options = {}) {
        const path = join(createProject({ [name]: text }), name);
        const upload = () => ({ name, path, bytes: Buffer.byteLength(text) });
        const input = { database: "db", schema, table, upload, options };
        await checked(previewImport(caller, input));
        return checked(
          startImport(caller, input).then(async ({ id }) => {
            const tracked = getTransfer(studio, id, caller);
            await tracked.finished;
            return tracked.state;
          }),
        );
      },
    };
  }
  return { studio, admin: as("admin"), editor: as("editor"), viewer: as("viewer") };
}

export const filter = (column: string, op: string, value?: string) => ({
  filter: JSON.stringify([{ column, op, value }]),
});
