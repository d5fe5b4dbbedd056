import { z } from "zod";
import type { SavedView, StoredView, ViewStore } from "../../contracts/saved-views";
import { filtersIn } from "../../lib/table-view";
import { queryName } from "../console/saved-queries";
import { viewDefinition } from "../console/saved-views/definition";
import { viewFiles } from "../console/saved-views/files";
import { findTable } from "../databases/shared/masking";
import type { Studio } from "../runtime/studio";
import { defineOperation } from "./operation";
import { assertFilesWritable } from "./refs";
import { selectionInput, tableInput } from "./row-inputs";

const store = ({ team, project }: Studio): ViewStore => team?.views ?? viewFiles(project.root);

const shown = ({ isByMaskedReader: _, ...view }: StoredView): SavedView => view;

/** An admin's filter on a masked column, or their search, may be one of its values. */
function mayQuoteMasked({ view, isByMaskedReader }: StoredView, masked: string[]): boolean {
  if (isByMaskedReader) return false;
  const terms = selectionInput.filter.safeParse(view.filter).data;
  if (!terms || view.where || view.project || (view.search && masked.length > 0)) return true;
  const overlaps = (column: string, path: string): boolean =>
    `${column}.`.startsWith(`${path}.`) || path.startsWith(`${column}.`);
  return filtersIn(terms).some(({ column }) => masked.some((path) => overlaps(column, path)));
}

export const listSavedViews = defineOperation({
  permission: "read",
  input: tableInput,
  async run(place, { studio, getDatabase }) {
    const mask = await getDatabase(place.database).mask?.read();
    const table = mask && findTable(mask, place);
    const isVisible = (view: StoredView): boolean =>
      !mask || (table !== undefined && !table.whyHidden && !mayQuoteMasked(view, table.masked));
    const views = (await store(studio).list(place)).filter(isVisible).map(shown);
    return { views: views.sort((a, b) => a.name.localeCompare(b.name, "en", { numeric: true })) };
  },
});

const checkedView = viewDefinition.superRefine((view, context) => {
  for (const { path, message } of selectionInput.filter.safeParse(view.filter).error?.issues ?? [])
    context.addIssue({ code: "custom", path: ["filter", ...path], message });
});

export const saveView = defineOperation({
  permission: "write",
  /** A `view` of null deletes it. */
  input: tableInput.extend({
    name: queryName,
    view: checkedView.nullable(),
    version: z.string().optional(),
  }),
  async run({ name, view, version, ...place }, { studio, signal, getDatabase }) {
    const { catalog, mask } = getDatabase(place.database);
    assertFilesWritable(studio);
    // Refuses a table that does not exist, under which nobody would find the view again.
    if (view) await catalog.describeTable(place, signal);
    const content = view && { view, isByMaskedReader: mask !== undefined };
    const saved = await store(studio).write(place, name, content, version);
    return { saved: saved && shown(saved) };
  },
  audit: {
    action: "view.save",
    details: ({ schema, table, name, view }) => ({ schema, table, name, deleted: view === null }),
  },
});
