import type { AuditEntry } from "../../contracts/audit";
import { guard } from "../formats/formula-guard";

const HEADINGS = [
  "id",
  "at",
  "actor",
  "action",
  "database",
  "override",
  "status",
  "ended_at",
  "details",
  "outcome",
];

const csvLine = (fields: string[]): string =>
  `${fields.map((field) => `"${guard(field).replaceAll('"', '""')}"`).join(",")}\r\n`;

export async function* auditLines(
  entries: AsyncIterable<AuditEntry>,
  format: "csv" | "ndjson",
): AsyncIterable<string> {
  if (format === "csv") yield csvLine(HEADINGS);
  for await (const entry of entries) {
    const { id, at, actor, action, database, override, details, outcome } = entry;
    yield format === "ndjson"
      ? `${JSON.stringify(entry)}\n`
      : csvLine([
          id,
          at,
          actor,
          action,
          database ?? "",
          String(override),
          outcome?.status ?? "",
          outcome?.at ?? "",
          JSON.stringify(details),
          JSON.stringify(outcome?.details ?? {}),
        ]);
  }
}
