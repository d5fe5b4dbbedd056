import type { ResultWarning } from "../../../../contracts/console";
import type { TableName } from "../../../../contracts/tables";
import { plural } from "../../../../lib/format";
import { readForeignKeys } from "../catalog/foreign-keys";
import { isPossibleName, tableId } from "../catalog/names";
import { FIELD_TYPES } from "../connection/fields";
import type { ServerWarning } from "../connection/query-errors";
import type { Session } from "../connection/session";
import { mysqlParser } from "../parser";
import { readTriggers } from "../structure/triggers";
import { assignmentsOf } from "../syntax/assignments";
import { HARMLESS_VARIABLES } from "../syntax/effects";
import type { Fetched } from "./fetch-rows";
import type { Step } from "./judge";

const ENDS =
  "lasts only until the run or its transaction ends, because a tab has no connection of its own.";

/** A value was rounded, cut, replaced or taken for another. */
const ALTERED_VALUE = [1048, 1263, 1264, 1265, 1292, 1364, 1365, 1366, 1406];
const NOT_ROLLED_BACK = 1196;
/** A FLOAT without a fixed number of decimals says this many. */
const FREE_DECIMALS = 31;

export const altersValue = ({ errno }: ServerWarning): boolean => ALTERED_VALUE.includes(errno);

function notKept({ node, sql, position }: Step, isLast: boolean): string | undefined {
  const [first, second] = node.words;
  if (first === "CREATE" && second === "TEMPORARY") return "A temporary table";
  if (/\bget_lock\s*\(/i.test(sql) && first === "SELECT") return "The lock of GET_LOCK()";
  // At the end of a longer script, such as a dump, it only tidies up.
  if (!isLast || position > 0) return undefined;
  if (first === "PREPARE") return "A prepared statement";
  if (first === "LOCK") return "A table lock";
  const lost = (first === "SET" ? assignmentsOf(node.tokens()) : []).find(
    ({ scope, name }) =>
      scope === "user" || (scope === "session" && !HARMLESS_VARIABLES.includes(name)),
  );
  return lost && `The value of ${lost.name}`;
}

/** Where a statement does less, or more, than it would seem to. */
export function warningsOf(
  step: Step,
  isLast: boolean,
  { fields, resultSets }: Fetched,
  said: ServerWarning[],
): ResultWarning[] {
  const { words } = step.node;
  const warnings: ResultWarning[] = [];
  const lost = notKept(step, isLast);
  if (lost) warnings.push({ kind: "not-kept", message: `${lost} ${ENDS}` });
  if (resultSets > 1)
    warnings.push({
      kind: "missing",
      message: `It gave ${plural(resultSets, "result")}, and only the first is shown.`,
    });
  if (words[0] === "ROLLBACK" && words.includes("TO"))
    warnings.push({
      kind: "uncounted",
      message: "The count of changed rows still includes those that ROLLBACK TO has undone.",
    });
  const float = fields.find(
    ({ columnType, decimals }) => columnType === FIELD_TYPES.float && decimals >= FREE_DECIMALS,
  );
  if (float)
    warnings.push({
      kind: "value",
      message: `The server shows only six digits of a FLOAT such as ${float.name}. To see the stored value, select CAST(… AS DOUBLE).`,
    });
  const altered = said.find(altersValue);
  if (altered && step.effect.kind !== "read")
    warnings.push({
      kind: "value",
      message: `The server rounded or replaced a value: ${altered.message}.`,
    });
  return warnings;
}

/** A rollback to this very point undoes nothing, but warns if there is anything that none could undo. */
export async function irreversibleWarnings(session: Session): Promise<ResultWarning[]> {
  await session.runToEnd("SAVEPOINT sluice_probe");
  const { warningCount } = await session.runToEnd("ROLLBACK TO SAVEPOINT sluice_probe");
  const said = warningCount > 0 ? await session.readWarnings() : [];
  if (!said.some(({ errno }) => errno === NOT_ROLLED_BACK)) return [];
  const message =
    "Through a view, a trigger or a function, this transaction has changed a table without transactions. A rollback does not undo that.";
  return [{ kind: "not-undone", message }];
}

/** Through which foreign keys a statement may change other rows. InnoDB counts none of those. */
async function cascadesOf(session: Session, name: TableName, deletes: boolean): Promise<string[]> {
  const id = tableId(name);
  const keys = deletes ? await readForeignKeys(session, id) : [];
  const reached = keys.filter(
    ({ toId, onDelete }) => toId === id && ["cascade", "set null"].includes(onDelete),
  );
  return [...new Set(reached.map(({ from }) => `the foreign key from ${from.table}`))];
}

/** For statements whose tables were not looked at. */
export function unseenCascades(nodes: Step["node"][]): ResultWarning[] {
  if (!nodes.some((node) => node.tokens().some(({ key }) => key === "DELETE"))) return [];
  const message = "The count leaves out any rows that were changed through foreign keys.";
  return [{ kind: "uncounted", message, isUnbounded: true }];
}

/** The server's count leaves out what cascades and triggers do. */
export async function uncountedWarnings(
  session: Session,
  { node, sql, database }: Step,
): Promise<ResultWarning[]> {
  const [change] = mysqlParser.shapeOf(node, sql).changes;
  // A DELETE with a join does not have one table to look at.
  if (!change) return unseenCascades([node]);
  const parts = JSON.parse(change.table.key ?? "[]") as string[];
  const name = { schema: parts.at(-2) ?? database ?? "", table: parts.at(-1) ?? "" };
  if (!isPossibleName(name.schema) || !isPossibleName(name.table)) return [];
  const cascades = await cascadesOf(session, name, change.verb === "DELETE");
  const triggers = (await readTriggers(session, name)).filter(({ event }) => event === change.verb);
  const causes = [...cascades, ...triggers.map((trigger) => `the trigger ${trigger.name}`)];
  if (causes.length === 0) return [];
  return [
    {
      kind: "uncounted",
      message: `The count leaves out any rows that were changed through ${causes.join(", ")}.`,
      ...(cascades.length > 0 && { isUnbounded: true }),
    },
  ];
}
