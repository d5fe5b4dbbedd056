import type { Console } from "../../../../contracts/console";
import { StudioError } from "../../../base/errors";
import type { MongoConnections } from "../pools";
import { probeOf } from "./change-probe";
import { reachOf } from "./effects";
import { lintScript } from "./lints";
import { runQueries } from "./run-queries";
import { DATABASE_SETTING, judgeScript } from "./script";
import { splitScript } from "./split";
import { stagingOf } from "./staging";
import { beginTransaction, ISOLATION, type MongoTransaction } from "./transaction";

function notSerializableError(): StudioError {
  return new StudioError({
    code: "unsupported",
    message: "MongoDB has no serializable transactions.",
    why: 'Each reads one snapshot, which is the level "repeatable read".',
    fix: 'Leave "isolation" out.',
  });
}

export function createConsole({ main, reader }: MongoConnections): Console {
  return {
    probeOf,
    reachOf: (request) => reachOf(main, judgeScript(request).queries),
    async analyze(sql, options, signal) {
      const statements = splitScript(sql);
      const chosen = options.settings?.get(DATABASE_SETTING);
      return {
        statements: statements.map(({ from, to }) => ({ from, to, parameters: [] })),
        lints: await lintScript(main, statements, options, signal),
        ...(chosen && { searchPath: [chosen] }),
      };
    },
    async prepare(request, readOnly, signal) {
      const { queries, span, cause, settings } = judgeScript(request);
      // A write that will be refused needs no closer look.
      const staging = cause && !readOnly ? await stagingOf(main, queries, request, signal) : {};
      if (staging.effect === "write" && request.isolation === "serializable")
        throw notSerializableError();
      const connection = (readOnly && reader) || main;
      return {
        effect: cause ? "immediate" : "read",
        span,
        cause,
        ...staging,
        isolation: ISOLATION,
        ending: undefined,
        begins: false,
        controlsTransaction: false,
        run: async (budget, signal) => ({
          results: await runQueries({ connection, budget, signal }, queries),
          settings,
        }),
        runIn: async (open, budget, signal) => ({
          results: await runQueries(
            { connection, budget, signal, transaction: open as MongoTransaction },
            queries,
          ),
          settings,
        }),
      };
    },
    begin: (_isolation, _idleTimeoutMs, signal) => beginTransaction(main, signal),
  };
}
