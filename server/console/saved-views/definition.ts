import { z } from "zod";
import type { ViewDefinition } from "../../../contracts/saved-views";
import { MAX_VIEW_LENGTH } from "../../../lib/table-view";
import { StudioError } from "../../base/errors";

const MAX_COLUMNS = 2000;

const text = z.string().max(MAX_VIEW_LENGTH).default("");
const name = z.string().max(1000);
const names = z.array(name).max(MAX_COLUMNS).default([]);

export const viewDefinition = z.strictObject({
  filter: text,
  sort: text,
  search: text,
  where: text,
  project: text,
  columns: z
    .strictObject({
      hidden: names,
      pinned: names,
      widths: z
        .array(z.tuple([name, z.int().min(1).max(10_000)]))
        .max(MAX_COLUMNS)
        .default([]),
    })
    .prefault({}),
}) satisfies z.ZodType<ViewDefinition>;

/** Some file systems do not tell the cases apart, or two ways to write an accent. */
export const foldViewName = (viewName: string): string => viewName.normalize().toLowerCase();

export function viewConflict(viewName: string, version: string | undefined): StudioError {
  return new StudioError({
    code: "conflict",
    message:
      version === undefined
        ? `This table already has a view named "${viewName}".`
        : `"${viewName}" has changed since you opened it.`,
    why: "Going on would lose what it holds now.",
    fix: "Save yours under another name, or open that one first.",
  });
}
