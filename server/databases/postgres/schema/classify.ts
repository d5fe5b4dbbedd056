import type { AlterTableCmd, Node } from "libpg-query";
import type { StepClass } from "../../../../contracts/migration-target";
import type { SchemaStep } from "../../../../contracts/schema";
import { parseStatements } from "../migrations/parse-script";
import { type Action, type Delta, keyOf } from "./delta";

const INTEGER_DIGITS = new Map([
  ["smallint", 5],
  ["integer", 10],
  ["bigint", 19],
]);

/** Whether every value of one type is a value of the other. */
export function widens(from: string, to: string): boolean {
  const split = (type: string): [string, number[]] => [
    type.replace(/\(.*\)/, ""),
    /\((.*)\)/.exec(type)?.[1]?.split(",").map(Number) ?? [],
  ];
  const [[fromName, [fromSize, fromScale = 0]], [toName, [toSize, toScale = 0]]] = [
    split(from),
    split(to),
  ];
  const digits = INTEGER_DIGITS.get(fromName);
  if (digits)
    return toName === "numeric"
      ? toSize === undefined || toSize - toScale >= digits
      : (INTEGER_DIGITS.get(toName) ?? 0) >= digits;
  if (fromName === "real") return toName === "double precision" || toName === "real";
  const sameFamily =
    fromName === toName ||
    [fromName, toName].every((name) => name === "text" || name === "character varying");
  return (
    sameFamily &&
    (toSize === undefined ||
      (fromSize !== undefined && toScale >= fromScale && toSize - toScale >= fromSize - fromScale))
  );
}

interface Context {
  deltas: Delta[];
  /** "schema.name" of the tables that the steps create. Nothing done to them can lose data. */
  newTables: Set<string>;
}

function classOfCommand(
  { subtype, name }: AlterTableCmd,
  table: string,
  { deltas }: Context,
): StepClass {
  if (subtype === "AT_SetNotNull" || subtype === "AT_DetachPartition") return "destructive";
  if (subtype !== "AT_AlterColumnType")
    return /^AT_(Add|Attach|Validate)/.test(subtype ?? "") ? "additive" : "widening";
  const change = deltas.find(
    (delta) =>
      delta.verb === "set" &&
      delta.attr === "type" &&
      delta.id.kind === "column" &&
      `${delta.id.schema}.${delta.id.table}` === table &&
      delta.id.name === name,
  );
  return change?.verb === "set" && widens(String(change.from), String(change.to))
    ? "widening"
    : "destructive";
}

function classOfAlter(node: Node | undefined, context: Context): StepClass {
  if (node && "AlterEnumStmt" in node) return node.AlterEnumStmt.oldVal ? "widening" : "additive";
  if (!node || !("AlterTableStmt" in node)) return "widening";
  const { relation, cmds = [] } = node.AlterTableStmt;
  const table = `${relation?.schemaname}.${relation?.relname}`;
  if (context.newTables.has(table)) return "additive";
  const classes = cmds.map((command) =>
    "AlterTableCmd" in command ? classOfCommand(command.AlterTableCmd, table, context) : "widening",
  );
  return (
    (["destructive", "widening"] as const).find((worst) => classes.includes(worst)) ?? "additive"
  );
}

export async function classifySteps(actions: Action[], deltas: Delta[]): Promise<SchemaStep[]> {
  const produced = actions.flatMap((action) => action.produces);
  const recreated = new Set(produced.map(keyOf));
  const context = {
    deltas,
    newTables: new Set(
      produced.flatMap((id) => (id.kind === "table" ? [`${id.schema}.${id.name}`] : [])),
    ),
  };
  async function classOf({ sql, verb, dataLoss, destroys }: Action): Promise<StepClass> {
    if (verb === "create") return "additive";
    if (verb === "alter") {
      const classed = classOfAlter(
        (await parseStatements(sql, "a generated step"))[0]?.node,
        context,
      );
      return dataLoss === "destructive" && !/ TYPE /.test(sql) ? "destructive" : classed;
    }
    // A view or an index that is dropped only to be made again loses nothing, and neither does a
    // default.
    const isHarmless = destroys.every(
      (id) => recreated.has(keyOf(id)) || ["default", "comment", "acl"].includes(id.kind),
    );
    return dataLoss === "none" && isHarmless ? "widening" : "destructive";
  }
  const steps: SchemaStep[] = [];
  for (const action of actions)
    steps.push({ sql: action.sql.trim().replace(/;$/, ""), class: await classOf(action) });
  return steps;
}
