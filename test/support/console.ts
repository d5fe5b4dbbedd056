import { onTestFinished } from "vitest";
import { localCaller } from "../../server/access/caller";
import { bareDatabase } from "../../server/config/project";
import { settingsFrom } from "../../server/config/settings";
import { endTransaction, lintQuery, runQuery } from "../../server/operations/console";
import { windDown } from "../../server/operations/lifecycle";
import { closeStudio, openStudio } from "../../server/runtime/studio";
import { createDatabase } from "./database";
import { failure } from "./engine";
import { createProject } from "./project";

export const ITEMS =
  "CREATE TABLE t (id int PRIMARY KEY, n int); INSERT INTO t VALUES (1, 10), (2, 20), (3, 30);";

/** A studio in this process with the one database "db", and the console's operations on it. */
export function consoleOn(
  url: string,
  { settings = {}, config = {}, root = createProject(), readOnly = false, clock = undefined } = {},
) {
  const databases = [{ ...bareDatabase("db", url, root), ...settings }];
  const project = { root, databases, ...settingsFrom({ console: config }, {}) };
  const studio = openStudio({ project, packageRoot: process.cwd(), readOnly, clock });
  onTestFinished(() => windDown(0, studio).then(() => closeStudio(studio)));
  const run = (sql: string, input = {}, caller = localCaller()) =>
    runQuery({ ...caller, studio }, { database: "db", sql, ...input });
  return {
    studio,
    run,
    rows: async (sql: string, input = {}) => (await run(sql, input)).results.at(-1).rows,
    fails: (sql: string, input = {}, caller = localCaller()) => failure(run(sql, input, caller)),
    /** The id of the transaction that the script leaves open. */
    hold: async (sql: string, input = {}) =>
      (await run(sql, { hold: true, ...input })).transaction.id,
    end: (id: string, ending, caller = localCaller()) =>
      endTransaction({ ...caller, studio }, { database: "db", id, ending }),
    lint: (sql: string) => lintQuery({ ...localCaller(), studio }, { database: "db", sql }),
  };
}

export async function newConsole(sql = ITEMS, options = {}) {
  const witness = await createDatabase(sql);
  return { witness, ...consoleOn(witness.url, options) };
}
