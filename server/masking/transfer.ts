import type { Database } from "../../contracts/engine";
import type { DocumentImportRequest, Transfer } from "../../contracts/transfer";
import { holdsPaths } from "../../lib/masked-paths";
import { maskedError } from "../databases/shared/masking";
import { rethrowWithoutValues } from "./errors";
import type { Login } from "./login";
import { assertUnmasked, holdsOwnSql, leftOutWarning, type Open } from "./table-access";

function withoutMaskedFields(
  request: DocumentImportRequest,
  masked: string[],
): DocumentImportRequest {
  const [first] = masked;
  if (first === undefined) return request;
  if (request.onConflict === "update") throw maskedError(first, "kept by an import that updates");
  return {
    ...request,
    async *read() {
      for await (const documents of request.read()) {
        const given = masked.find((path) => documents.some((one) => holdsPaths(one, [path])));
        if (given !== undefined) throw maskedError(given, "imported");
        yield documents;
      }
    },
  };
}

export function maskedTransfer(
  database: Database,
  open: Open,
  login: () => Promise<Login>,
): Transfer {
  const { transfer } = database;
  const reading: Pick<Transfer, "script" | "exportRows" | "describeTarget"> = {
    ...(transfer.script && { script: transfer.script }),
    async exportRows(request) {
      const { source } = request;
      if ("query" in source) return (await login()).database.transfer.exportRows(request);
      const access = await open(source.table);
      assertUnmasked(access, source);
      if (access.name.mask) request.onWarning?.(leftOutWarning(access.table.masked));
      const reader = holdsOwnSql(database, source) ? (await login()).database.transfer : transfer;
      return reader.exportRows({ ...request, source: { ...source, table: access.name } });
    },
    describeTarget: async (name, signal) =>
      transfer.describeTarget((await open(name)).name, signal),
  };
  if ("importRows" in transfer)
    return {
      ...reading,
      importRows: async (name, request) =>
        transfer.importRows((await open(name)).name, request).catch(rethrowWithoutValues),
    };
  return {
    ...reading,
    async importDocuments(name, request) {
      const access = await open(name);
      return transfer
        .importDocuments(access.name, withoutMaskedFields(request, access.table.masked))
        .catch(rethrowWithoutValues);
    },
  };
}
