import { previewTableEdit, runTableEdit, saveTableEdit } from "../../server/operations/table-edits";
import { studioWith } from "./databases-here";
import type { Files } from "./project";

/** Edits the tables of one database, as the dialog does. */
export async function editing(settings: object, schema: string, files: Files = {}) {
  const { caller, studio } = await studioWith({ main: settings }, files);
  const input = (table: string, edit) => ({ database: "main", schema, table, edit });
  const preview = (table: string, edit) => previewTableEdit(caller, input(table, edit));
  return {
    caller,
    studio,
    input,
    preview,
    /** Fails if the review says that the DDL will. */
    async run(table: string, edit) {
      const { planId, review } = await preview(table, edit);
      const failure = review.hazards.find(({ kind }) => kind === "will-fail");
      if (failure) throw new Error(failure.message);
      await runTableEdit(caller, { ...input(table, edit), planId, allow: review.mustAllow });
      return review;
    },
    async save(table: string, edit) {
      const { planId } = await preview(table, edit);
      return saveTableEdit(caller, { ...input(table, edit), planId });
    },
  };
}

export const alter = (name: string, change: object) => ({ kind: "alter-column", name, ...change });

/** One of each kind that changes no value, for a database that has `parents (id)`. */
export const everyEdit = (keyType: string) => [
  {
    kind: "create-table",
    columns: [
      { name: "id", type: keyType, autoIncrement: true },
      { name: 'a"`b', type: "varchar(20)", default: "'it''s; --'" },
    ],
    primaryKey: ["id"],
  },
  { kind: "add-column", column: { name: "parent", type: "integer" } },
  { kind: "add-index", name: "one", columns: ["parent", "id"], unique: true },
  { kind: "rename-index", name: "one", to: "two" },
  { kind: "drop-index", name: "two" },
  {
    kind: "add-foreign-key",
    columns: ["parent"],
    references: { table: "parents", columns: ["id"] },
  },
  { kind: "rename-foreign-key", name: "made_parent_fkey", to: "to_parent" },
  { kind: "drop-foreign-key", name: "to_parent" },
  { kind: "drop-column", name: "parent" },
  alter('a"`b', { to: "label", type: "varchar(30)", nullable: false }),
  { kind: "rename-table", to: "renamed" },
];
