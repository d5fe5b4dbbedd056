import { expect, test } from "vitest";
import { objectionTo } from "../scripts/layers.js";

test.each([
  ["lib/format.ts", "contracts/tables"],
  ["server/databases/postgres/dialect.ts", "server/databases/sql/dialect"],
  ["server/runtime/engines.ts", "server/databases/mongodb/engine"],
  ["server/health/run-checks.ts", "server/migrations/overview"],
  ["components/grid/grid.tsx", "app/actions"],
  ["cli/main.ts", "server/operations/lifecycle"],
])("%s may import %s", (importer, imported) =>
  expect(objectionTo(importer, imported)).toBeUndefined(),
);

test.each([
  ["contracts/tables.ts", "lib/format", "a higher layer"],
  ["server/databases/sql/dialect.ts", "server/databases/postgres/sql", "a higher layer"],
  ["server/health/run-checks.ts", "server/operations/health", "a higher layer"],
  ["server/databases/mongodb/engine.ts", "server/databases/postgres/sql", "an engine is reached"],
  ["server/operations/tables.ts", "server/databases/postgres/sql", "an engine is reached"],
  ["components/grid/grid.tsx", "server/base/errors", "imports only from"],
  ["cli/main.ts", "server/migrations/apply", "imports only from"],
  ["server/loose.ts", "contracts/tables", "in no layer"],
])("%s may not import %s", (importer, imported, objection) =>
  expect(objectionTo(importer, imported)).toContain(objection),
);
