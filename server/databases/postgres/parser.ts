import type { Node } from "libpg-query";
import type { Parser } from "../sql/parser";
import { effectOf } from "./console/effects";
import { type ConsoleStatement, splitStatements } from "./console/split";
import { parseStatements } from "./migrations/parse-script";
import { controlOf, insertsRows, isolationOf, mayChangeSchema } from "./syntax/kinds";
import { modeOf } from "./syntax/modes";
import { shapeOf } from "./syntax/shape";

/** PostgreSQL's own grammar, through libpg-query. */
export const postgresParser: Parser<Node, ConsoleStatement> = {
  splitFile: parseStatements,
  splitScript: splitStatements,
  controlOf,
  isolationOf,
  modeOf,
  effectOf,
  mayChangeSchema,
  insertsRows,
  shapeOf,
};
