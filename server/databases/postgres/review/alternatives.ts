import { quoteName, quoteTable } from "../sql";
import { newRules } from "./data/ddl";
import { comment } from "./data/report";
import type { Effect } from "./rehearsal/observe";
import type { ColumnShape, Rule, TableShape } from "./rehearsal/shapes";

const concurrently = (definition: string): string => definition.replace(/^CREATE (UNIQUE )?INDEX/, "$& CONCURRENTLY");

function gentleRule(table: TableShape, rule: Rule, isNew: boolean): string {
  const alter = `ALTER TABLE ${quoteTable(table)}`;
  const name = quoteName(rule.name);
  if (rule.kind === "check" || rule.kind === "foreign") {
    if (!rule.definition)
      return comment(
        "First add a CHECK constraint that matches the bounds, NOT VALID, and validate it. The attach then reads nothing.",
      );
    return `${isNew ? `${alter} ADD CONSTRAINT ${name} ${rule.definition} NOT VALID;\n` : ""}COMMIT;\n${alter} VALIDATE CONSTRAINT ${name};`;
  }
  if (rule.kind === "exclusion" || rule.kind === "domain")
    return comment(`${rule.name} cannot be built without blocking writes. Choose a quiet time.`);
  if (table.kind === "p")
    return `${comment("Build the index CONCURRENTLY on each partition, and attach each to this one:")}\n${rule.definition};`;
  const constraint =
    rule.constraint &&
    `\n${alter} ADD CONSTRAINT ${name} ${rule.constraint.startsWith("PRIMARY") ? "PRIMARY KEY" : "UNIQUE"} USING INDEX ${name};`;
  return `${concurrently(rule.definition)};${constraint ?? ""}`;
}

function gentleNotNull(table: TableShape, { name }: ColumnShape): string {
  const [alter, check] = [`ALTER TABLE ${quoteTable(table)}`, quoteName(`${name}_is_set`)];
  return [
    `${alter} ADD CONSTRAINT ${check} CHECK (${quoteName(name)} IS NOT NULL) NOT VALID;`,
    "COMMIT;",
    `${alter} VALIDATE CONSTRAINT ${check};`,
    `${alter} ALTER COLUMN ${quoteName(name)} SET NOT NULL;`,
    `${alter} DROP CONSTRAINT ${check};`,
  ].join("\n");
}

/** The same result without reading the table under a lock that blocks writes. */
export function withoutBlocking({ node }: Effect, before: TableShape, after: TableShape): string {
  const oldOf = ({ number }: ColumnShape): ColumnShape | undefined =>
    before.columns.find((column) => column.number === number);
  const steps = [
    ...after.columns
      .filter((column) => !oldOf(column))
      .map(({ name, type }) => `ALTER TABLE ${quoteTable(after)} ADD COLUMN ${quoteName(name)} ${type};`),
    ...after.columns
      .filter((column) => column.notNull && oldOf(column)?.notNull === false)
      .map((column) => gentleNotNull(after, column)),
    ...newRules(before, after).map((rule) => gentleRule(after, rule, !before.rules.some(({ id }) => id === rule.id))),
  ];
  if (node && "ReindexStmt" in node) return `REINDEX TABLE CONCURRENTLY ${quoteTable(after)};`;
  return (
    steps.join("\n") ||
    `${comment("End the transaction before this step, so that the earlier lock is released:")}\nCOMMIT;`
  );
}

/** The same result without a rewrite: expand, fill in batches, contract. */
export function withoutRewrite(before: TableShape, after: TableShape): string {
  const alter = `ALTER TABLE ${quoteTable(after)}`;
  const steps = after.columns.flatMap((column) => {
    const old = before.columns.find(({ number }) => number === column.number);
    const [name, spare] = [quoteName(column.name), quoteName(`${column.name}_new`)];
    if (old && old.type !== column.type) {
      return [
        `${comment("Expand: add the new column, and have the application write to both.")}\n${alter} ADD COLUMN ${spare} ${column.type};`,
        comment(
          `Fill it in batches, outside the migration:\n  UPDATE ${quoteTable(after)} SET ${spare} = ${name} WHERE …;`,
        ),
        comment(
          `Contract, in a later migration:\n  ${alter} DROP COLUMN ${name};\n  ${alter} RENAME COLUMN ${spare} TO ${name};`,
        ),
      ];
    }
    if (old) return [];
    const givesDefault = column.default && !column.generated && !column.default.startsWith("nextval(");
    return [
      `${comment("Add the column empty, which touches no row.")}\n${alter} ADD COLUMN ${name} ${column.type};`,
      givesDefault
        ? `${alter} ALTER COLUMN ${name} SET DEFAULT ${column.default};`
        : comment(column.generated ? "Keep it current with a trigger." : "Give it a sequence as its default."),
      comment("Then fill the existing rows in batches, outside the migration."),
    ];
  });
  return (
    steps.join("\n") ||
    comment("There is no gentler form of this in SQL. Choose a quiet time, or use a tool such as pg_repack.")
  );
}

export function withoutBreaking(
  table: TableShape,
  column: ColumnShape | undefined,
  newName: string | undefined,
): string {
  if (newName === undefined)
    return comment("Deploy code that no longer uses it first, and drop it in a later migration.");
  if (!column)
    return `${comment("Keep the old name working until all code has moved. After the rename:")}\nCREATE VIEW ${quoteTable(table)} AS SELECT * FROM ${newName};`;
  const add = `ALTER TABLE ${quoteTable(table)} ADD COLUMN ${quoteName(newName)} ${column.type};`;
  return `${comment("Expand instead: add the new column, write to both, and fill it in batches.")}\n${add}\n${comment(`Drop ${column.name} in a later migration, once no code uses it.`)}`;
}
