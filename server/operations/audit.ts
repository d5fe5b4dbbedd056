import { z } from "zod";
import type { AuditEntry } from "../../contracts/audit";
import { visibleEntries } from "../access/hidden";
import { auditLog } from "../audit/audit";
import { auditLines } from "../audit/export";
import { entriesSeenBy } from "../masking/audit-log";
import type { Studio } from "../runtime/studio";
import { defineOperation, exactText } from "./operation";

const searchInput = z.object({
  text: exactText.max(200).optional(),
  actor: exactText.optional(),
  action: exactText.optional(),
  database: exactText.optional(),
  status: z.enum(["done", "failed", "refused", "unknown", "override"]).optional(),
  from: z.coerce.date().optional(),
  to: z.coerce.date().optional(),
});

/** One entry can hold 10,000 rows' values. */
const MAX_PAGE_LENGTH = 8_000_000;

export const searchAudit = defineOperation({
  permission: "administer",
  scope: "studio",
  input: searchInput.extend({
    before: z.uuid().optional(),
    limit: z.coerce.number().int().min(1).max(1000).default(100),
  }),
  async run({ before, limit, ...search }, { caller, studio }) {
    const entries: AuditEntry[] = [];
    const warnings: string[] = [];
    let length = 0;
    const found = auditLog().search(search, before, (warning) => warnings.push(warning));
    for await (const entry of visibleEntries(
      studio,
      caller,
      entriesSeenBy(caller, search, found),
    )) {
      if (entries.length === limit || length > MAX_PAGE_LENGTH)
        return { entries, next: entries.at(-1)?.id ?? null, warnings };
      entries.push(entry);
      length += JSON.stringify(entry).length;
    }
    return { entries, next: null, warnings };
  },
});

/**
 * A download's headers go first, so local mode's file is read through once before. A database has
 * no torn lines.
 */
async function damageInLog({ team }: Studio): Promise<string[]> {
  const warnings: string[] = [];
  if (team) return warnings;
  for await (const _ of auditLog().search({}, undefined, (warning) => warnings.push(warning)));
  return warnings;
}

export const exportAudit = defineOperation({
  permission: "administer",
  scope: "studio",
  input: searchInput.extend({ format: z.enum(["csv", "ndjson"]).default("ndjson") }),
  run: async ({ format, ...search }, { caller, studio }) => ({
    format,
    warnings: await damageInLog(studio),
    lines: auditLines(
      visibleEntries(studio, caller, entriesSeenBy(caller, search, auditLog().search(search))),
      format,
    ),
  }),
  audit: { action: "audit.export", isRead: true },
});
