import type { Transfer } from "../../../../contracts/transfer";
import type { MongoConnections } from "../pools";
import { exportDocuments } from "./export-documents";
import { importDocuments } from "./import-documents";
import { describeTarget } from "./import-target";

export function createTransfer({ main, reader }: MongoConnections): Transfer {
  return {
    exportRows: (request) =>
      exportDocuments(
        ("query" in request.source && request.source.asReader && reader) || main,
        request,
      ),
    describeTarget: (name, signal) => describeTarget(main, name, signal),
    importDocuments: (name, request) => importDocuments(main, name, request),
  };
}
