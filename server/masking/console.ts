import type { Console, OpenTransaction, PreparedScript } from "../../contracts/console";
import type { Database } from "../../contracts/engine";
import { StudioError } from "../base/errors";
import type { Login } from "./login";

function assertBegunBy({ transactions }: Login, transaction: OpenTransaction): void {
  if (transactions.has(transaction)) return;
  throw new StudioError({
    code: "forbidden",
    message: "You cannot go on in this transaction.",
    why: "It was begun as a database login that can read masked columns.",
    fix: "Commit it or roll it back, and begin another.",
  });
}

/** It never looks at what a script says. The server's privileges decide what it can read. */
export function maskedConsole({ console: own }: Database, login: () => Promise<Login>): Console {
  return {
    // These run none of the script, and read only the catalog.
    analyze: own.analyze,
    probeOf: own.probeOf,
    ...(own.reachOf && { reachOf: own.reachOf }),
    async prepare(...request): Promise<PreparedScript> {
      const restricted = await login();
      const script = await restricted.database.console.prepare(...request);
      const { runIn } = script;
      if (!runIn) return script;
      return {
        ...script,
        async runIn(transaction, ...rest) {
          assertBegunBy(restricted, transaction);
          return runIn(transaction, ...rest);
        },
      };
    },
    ...(own.begin && {
      async begin(...request) {
        const { database, transactions } = await login();
        const begin = database.console.begin as NonNullable<Console["begin"]>;
        const transaction = await begin(...request);
        transactions.add(transaction);
        return transaction;
      },
    }),
  };
}
