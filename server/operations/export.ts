import { z } from "zod";
import type { ServedBy } from "../../contracts/read-replicas";
import type { ReadWarning } from "../../contracts/tables";
import type { FileFormat } from "../../contracts/transfer";
import { assertReadsNoQueries } from "../access/hide-queries";
import { StudioError } from "../base/errors";
import { otherOwnerOf } from "../runtime/replicas";
import type { Sink } from "../transfer/export/relay";
import { createRelay } from "../transfer/export/relay";
import { CONTENT_TYPES, exportWork } from "../transfer/export/run-export";
import {
  getTransfer,
  startTransfer,
  type Tracked,
  track,
  transferResult,
} from "../transfer/transfers";
import { describeScript, readsOnly, scriptInput } from "./console";
import { assertMayReach } from "./console-reach";
import { type Context, studioOf } from "./context";
import { type Caller, databaseInput, defineOperation, primaryInput } from "./operation";
import { underConsoleRules } from "./raw-where";
import { pageInput, selectionInput, tableInput } from "./row-inputs";
import { cancelTransfer } from "./transfers";

export const EXPORT_FORMATS = ["csv", "json", "ndjson", "sql", "xlsx"] as const;

const fileInput = {
  ...primaryInput,
  format: z.enum(EXPORT_FORMATS).default("csv"),
  raw: z.union([z.boolean(), z.stringbool()]).default(false),
};

type Prepared = { id: string; file: NonNullable<Tracked["file"]> };

function prepare(
  { caller, studio }: Context,
  name: string,
  ...[database, request]: Parameters<typeof exportWork>
): Prepared {
  const exportFormats: FileFormat[] = [...database.capabilities.exportFormats, "xlsx"];
  if (!exportFormats.includes(request.format))
    throw new StudioError({
      code: "unsupported",
      message: `This database cannot be exported as ${request.format}.`,
      why: `${database.engine} has no such format.`,
      fix: `Choose one of: ${exportFormats.join(", ")}.`,
    });
  const stem = name.replace(/[\p{C}<>:"/\\|?*]|^\./gu, "_");
  const file = { name: `${stem}.${request.format}`, type: CONTENT_TYPES[request.format] };
  const work = exportWork(database, request);
  const { state } = track(studio, database, { owner: caller.name, kind: "export", file, work });
  return { id: state.id, file };
}

/**
 * Nothing is read until the file is asked for. The two steps let a browser download it, and follow
 * its progress.
 */
export const prepareTableExport = defineOperation({
  permission: "read",
  input: tableInput.extend({ ...selectionInput, ...fileInput, sort: pageInput.sort }),
  run({ database, schema, table, filter, search, where, sort, format, raw, primary }, context) {
    assertReadsNoQueries(context.caller, `${schema}.${table}`);
    return underConsoleRules(context, { database, schema, table, where }, (reader) =>
      prepare(context, table, reader, {
        source: { table: { schema, table }, filters: filter, search, where, sort },
        format,
        raw,
        primary,
      }),
    );
  },
  audit: {
    action: "export.table",
    isRead: true,
    isJob: true,
    result: ({ id }, { studio, caller }) => transferResult(getTransfer(studio, id, caller)),
  },
});

export const prepareQueryExport = defineOperation({
  permission: "read",
  input: databaseInput.extend({
    ...scriptInput,
    ...fileInput,
    name: z.string().min(1).max(100).default("query"),
  }),
  async run(
    { database: name, sql, at, parameters, settings, format, raw, primary, name: fileName },
    context,
  ) {
    const { caller, getDatabase } = context;
    assertReadsNoQueries(caller, sql);
    const database = getDatabase(name);
    await assertMayReach(database, { sql, at, parameters, settings }, context);
    return prepare(context, fileName, database, {
      source: { query: { sql, at, parameters, settings }, asReader: readsOnly(database, caller) },
      format,
      raw,
      primary,
    });
  },
  audit: {
    action: "export.query",
    isRead: true,
    isJob: true,
    details: (input) => ({ ...describeScript(input), format: input.format }),
    result: ({ id }, { studio, caller }) => transferResult(getTransfer(studio, id, caller)),
  },
});

/** Starts a prepared export into a sink. `finished` rejects if the file is not whole. */
export const sendExport = defineOperation({
  permission: "read",
  input: z.object({ id: z.string(), sink: z.custom<Sink>((value) => typeof value === "function") }),
  run({ id, sink }, { caller, signal, studio }) {
    const tracked = getTransfer(studio, id, caller) as Tracked<Sink>;
    if (!tracked.file || tracked.finished) {
      throw new StudioError({
        code: "conflict",
        message: "This export has been sent already.",
        why: "Each is read from the database once.",
        fix: "Start a new export.",
      });
    }
    if (signal?.aborted) tracked.controller.abort();
    signal?.addEventListener("abort", () => tracked.controller.abort());
    const { state, file } = tracked;
    const finished = startTransfer(tracked, sink).then(() =>
      state.error ? Promise.reject(new StudioError(state.error)) : state,
    );
    return { file, state, finished };
  },
});

const pullExport = defineOperation({
  owningReplica: { topic: "export.pull", madeBy: "id" },
  permission: "read",
  input: z.object({ id: z.string(), isFirst: z.boolean() }),
  async run({ id, isFirst }, { caller, studio }) {
    const tracked = getTransfer(studio, id, caller);
    if (isFirst || !tracked.relay) {
      const relay = createRelay();
      // The export outlasts this call, so it does not take its signal.
      relay.endWith(
        (await sendExport({ ...caller, signal: undefined }, { id, sink: relay.sink })).finished,
      );
      tracked.relay = relay;
    }
    caller.signal?.addEventListener("abort", () => tracked.controller.abort());
    const piece = await tracked.relay.next();
    return {
      file: tracked.file as Prepared["file"],
      piece,
      state: { warnings: tracked.state.warnings, servedBy: tracked.state.servedBy },
    };
  },
});

/**
 * As `sendExport`, also for an export that another replica prepared. That one reads it, and this
 * one passes it on.
 */
export async function downloadExport(
  caller: Caller,
  { id, sink }: { id: string; sink: Sink },
): Promise<{
  file: Prepared["file"];
  state: { warnings?: ReadWarning[]; servedBy?: ServedBy | undefined };
  finished: Promise<unknown>;
}> {
  if (!(await otherOwnerOf(studioOf(caller), id))) return sendExport(caller, { id, sink });
  const first = await pullExport(caller, { id, isFirst: true });
  const cancel = (): void =>
    void cancelTransfer({ ...caller, signal: undefined }, { id }).catch(() => undefined);
  caller.signal?.addEventListener("abort", cancel);
  async function passOn(): Promise<void> {
    try {
      for (
        let { piece } = first;
        piece;
        { piece } = await pullExport(caller, { id, isFirst: false })
      )
        await sink(piece);
    } catch (error) {
      cancel();
      throw error;
    } finally {
      caller.signal?.removeEventListener("abort", cancel);
    }
  }
  return { file: first.file, state: first.state, finished: passOn() };
}
