import { type PostgresCheck, TABLES } from "./check";

/** One that is declared NOT ENFORCED cannot be validated. That column is new in PostgreSQL 18. */
const UNVALIDATED = `
  SELECT t.name AS table, quote_ident(conname) AS name FROM pg_constraint k JOIN (${TABLES}) t ON t.oid = conrelid
  WHERE NOT convalidated AND conislocal AND conparentid = 0 AND to_jsonb(k) ->> 'conenforced' IS DISTINCT FROM 'false' ORDER BY 1, 2`;

export const unvalidatedConstraints: PostgresCheck = {
  id: "unvalidated-constraints",
  title: "Unvalidated constraints",
  group: "schema",
  run: async (session) => ({
    summary: "Every constraint is validated.",
    findings: (await session.select<{ table: string; name: string }>(UNVALIDATED)).map(
      ({ table, name }) => ({
        severity: "warn",
        object: `${table}.${name}`,
        message: "It was added NOT VALID, so older rows may break it.",
        fix: `ALTER TABLE ${table} VALIDATE CONSTRAINT ${name};`,
      }),
    ),
  }),
};
