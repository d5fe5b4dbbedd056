// An ORM's next generated migration undoes whatever its schema file does not declare.
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import type { SchemaAdvice } from "../../contracts/table-edit-results";
import type { EditOf } from "../../contracts/table-edits";
import { ORMS, type Orm } from "./orm-declarations";
import type { EditPlan } from "./plan";

type Advice = Omit<SchemaAdvice, "tool">;

function ormsOf({ project, database, history }: EditPlan): Orm[] {
  if (!history.followsProject) return [];
  const ofTool = ORMS.filter(({ name }) => history.source.tool.name.startsWith(name));
  if (ofTool.length > 0) return ofTool;
  const file = join(database.settings.packageDir ?? project.root, "package.json");
  const manifest = existsSync(file) ? readFileSync(file, "utf8") : "";
  return ORMS.filter(({ packages }) => packages.some((name) => manifest.includes(`"${name}":`)));
}

function creation(orm: Orm, plan: EditPlan, edit: EditOf<"create-table">): Advice {
  const { columns, primaryKey = [] } = edit;
  const isCompound = primaryKey.length > 1;
  const lines = columns.map((column) => {
    const isKey = primaryKey.includes(column.name);
    const declared = isKey ? { ...column, nullable: false } : column;
    return orm.column?.(declared, isKey && !isCompound, plan.database.capabilities.dialect);
  });
  const key = isCompound ? `, with the primary key (${primaryKey.join(", ")})` : "";
  return {
    instruction: `Add ${orm.place(plan.table.table)}${key}.`,
    code: orm.column ? lines.join("\n") : null,
  };
}

async function alteration(orm: Orm, plan: EditPlan, edit: EditOf<"alter-column">): Promise<Advice> {
  const { database, table, signal } = plan;
  const { columns } = await database.catalog.describeTable(table, signal);
  const before = columns.find(({ name }) => name === edit.name);
  const after = {
    name: edit.to ?? edit.name,
    type: edit.type ?? before?.type ?? "",
    nullable: edit.nullable ?? before?.nullable,
    default: edit.default === undefined ? before?.default : edit.default,
  };
  return {
    instruction: `In ${orm.place(table.table)}, change the field of ${edit.name} to match. Keep its other attributes.`,
    code: orm.column?.(after, false, database.capabilities.dialect) ?? null,
  };
}

function adviceOf(orm: Orm, plan: EditPlan): Advice | Promise<Advice> {
  const { table, edit, database, ddl } = plan;
  const place = orm.place(table.table);
  const say = (instruction: string, code?: string): Advice => ({ instruction, code: code ?? null });
  const noun = edit.kind.split("-").slice(1).join(" ");
  const name = ddl.createdName ?? "";
  switch (edit.kind) {
    case "create-table":
      return creation(orm, plan, edit);
    case "alter-column":
      return alteration(orm, plan, edit);
    case "rename-table":
      return say(`In ${place}, change the table's name to ${edit.to}.`);
    case "drop-table":
      return say(`Remove ${place}, and the relations to it.`);
    case "add-column":
      return say(
        `Add the column ${edit.column.name} to ${place}.`,
        orm.column?.(edit.column, false, database.capabilities.dialect),
      );
    case "add-index":
      return say(`Add the index ${name} to ${place}.`, orm.index?.(edit, name));
    case "add-foreign-key":
      return say(
        `Add the relation to ${edit.references.table} to ${place}, and its other side if the ORM needs one.`,
        orm.foreignKey?.(edit, name),
      );
    case "rename-index":
    case "rename-foreign-key":
      return say(`In ${place}, change the name of the ${noun} ${edit.name} to ${edit.to}.`);
    default:
      return say(`Remove the ${noun} ${edit.name} from ${place}.`);
  }
}

export function adviceFor(plan: EditPlan): Promise<SchemaAdvice[]> {
  return Promise.all(
    ormsOf(plan).map(async (orm) => ({ tool: orm.name, ...(await adviceOf(orm, plan)) })),
  );
}
