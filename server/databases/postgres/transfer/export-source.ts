import type { ReadWarning } from "../../../../contracts/tables";
import type { ExportSource } from "../../../../contracts/transfer";
import { distinctNames } from "../../../../lib/json-rows";
import { StudioError } from "../../../base/errors";
import { fillIn } from "../../sql/console/statements";
import { selectionConditions } from "../../sql/rows/filters";
import { orderExpressions, orderTerms } from "../../sql/rows/keyset";
import { whereClause } from "../../sql/statement";
import type { PostgresColumn } from "../catalog/column-types";
import { ENCODING } from "../catalog/encoding";
import { findRowSecurity, relationWarnings } from "../catalog/read-warnings";
import { assertPopulated, type Relation, readRelation } from "../catalog/relation";
import type { Session } from "../connection/session";
import { describeFields } from "../console/run-steps";
import { judgeScript } from "../console/script";
import { applyForExport } from "../console/tab-settings";
import { postgresDialect as dialect } from "../dialect";
import { OWN_QUERY, quoteName, quoteTable, quoteValue } from "../sql";

export interface Selected {
  /** Under the names by which `select` knows them, which are distinct. */
  columns: PostgresColumn[];
  headings: string[];
  /** Undefined for a query. */
  relation: Relation | undefined;
  /** The database's. */
  encoding: string;
  warnings: ReadWarning[];
  /** COPY takes no parameters, so every value in it is a literal. */
  select(outputs: string[]): string;
}

async function selectQuery(
  session: Session,
  { query, asReader }: Extract<ExportSource, { query: unknown }>,
  trustsRole: boolean,
): Promise<Selected> {
  const { steps, cause, controlsTransaction } = await judgeScript(
    query,
    trustsRole && asReader,
    (work) => work(session),
  );
  const [step] = steps;
  if (
    !step?.node ||
    !("SelectStmt" in step.node) ||
    steps.length > 1 ||
    cause ||
    controlsTransaction
  ) {
    throw new StudioError({
      code: "invalid_input",
      message: "Only a single query that reads can be exported.",
      why: cause ? `The statement ${cause.why}.` : "This is not one SELECT.",
      fix: "Export one SELECT at a time.",
    });
  }
  await applyForExport(session, query.settings, asReader);
  const sql = fillIn(step.sql, step.placeholders, (name) =>
    quoteValue(query.parameters.get(name) ?? null),
  );
  const probe = `SELECT ${OWN_QUERY} * FROM (${sql}) q LIMIT 0`;
  const { fields } = await session.drive(sql, (client) => client.query(probe));
  const columns = (await describeFields(session, fields)).map((column, index) => ({
    ...column,
    name: `c${index}`,
  }));
  const aliases = columns.length
    ? `(${columns.map(({ name }) => quoteName(name)).join(", ")})`
    : "";
  return {
    columns,
    headings: fields.map(({ name }) => name),
    relation: undefined,
    encoding: (await session.value(`SELECT ${ENCODING}`)) ?? "",
    warnings: await findRowSecurity(session, `SELECT * FROM (${sql}) q`),
    select: (outputs) => `SELECT ${OWN_QUERY} ${outputs.join(", ")} FROM (${sql}) q ${aliases}`,
  };
}

export async function selectSource(
  session: Session,
  source: ExportSource,
  trustsRole: boolean,
): Promise<Selected> {
  if ("query" in source) return selectQuery(session, source, trustsRole);
  const relation = await readRelation(session, source.table);
  assertPopulated(relation);
  const target = { dialect, table: relation };
  // Unsorted, the table is read as it lies, which is the quickest.
  const order = source.sort.length
    ? ` ORDER BY ${orderExpressions(dialect, orderTerms(target, source.sort)).join(", ")}`
    : "";
  const where = whereClause(selectionConditions(target, source, quoteValue));
  const names = relation.columns.map(({ name }) => quoteName(name)).join(", ");
  return {
    columns: relation.columns,
    headings: distinctNames(relation.columns),
    relation,
    encoding: relation.encoding,
    warnings: await relationWarnings(session, relation),
    select: (outputs) =>
      `SELECT ${OWN_QUERY} ${outputs.join(", ")} FROM (SELECT ${names} FROM ${quoteTable(relation)}${where}${order}) t`,
  };
}
