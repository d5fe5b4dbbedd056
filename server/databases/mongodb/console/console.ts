import type { Console } from "../../../../contracts/console";
import type { MongoConnections } from "../pools";
import { lintScript } from "./lints";
import { runQueries } from "./run-queries";
import { judgeScript } from "./script";
import { splitScript } from "./split";

export function createConsole({ main, reader }: MongoConnections): Console {
  return {
    async analyze(sql, options, signal) {
      const statements = splitScript(sql);
      return {
        statements: statements.map(({ from, to }) => ({ from, to, parameters: [] })),
        lints: await lintScript(main, statements, options, signal),
      };
    },
    async prepare(request, readOnly) {
      const { queries, span, cause } = judgeScript(request);
      // $out and $merge create or replace a collection.
      if (cause && request.refuseSchemaChange)
        throw request.refuseSchemaChange(`The statement ${cause.why}.`);
      return {
        effect: cause ? "immediate" : "read",
        span,
        cause,
        isolation: undefined,
        ending: undefined,
        begins: false,
        controlsTransaction: false,
        run: async (budget, signal) => ({
          results: await runQueries((readOnly && reader) || main, queries, budget, signal),
          settings: new Map(),
        }),
      };
    },
  };
}
