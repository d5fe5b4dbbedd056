// Runs a request's script in one transaction: to try it, or for good.
import type {
  Budget,
  OpenTransaction,
  PreparedScript,
  ScriptRequest,
} from "../../../contracts/console";
import type { DataChange, RowTally, ScriptRun } from "../../../contracts/data-requests";
import type { Database } from "../../../contracts/engine";
import { StudioError } from "../../base/errors";
import { approvalRequired } from "../binding";
import { cannotCountError, NO_ROWS, sumOf, tallyDeferred, tallyRun } from "./limit";

export type Script = Extract<DataChange, { kind: "script" }>;

export class ScriptTransaction {
  tally: RowTally = NO_ROWS;
  /** What the database said of rows that the statements' own counts leave out. */
  readonly notes = new Set<string>();
  private settings: Map<string, string>;

  constructor(
    readonly database: Database,
    private readonly transaction: OpenTransaction,
    private readonly budget: Budget,
    private readonly script: Script,
    private readonly signal: AbortSignal | undefined,
  ) {
    this.settings = new Map(script.settings);
  }

  private prepare(sql: string, parameters: ScriptRequest["parameters"]): Promise<PreparedScript> {
    const { database, script, settings, signal } = this;
    const request: ScriptRequest = {
      sql,
      parameters,
      settings,
      settingsInForce: settings,
      isolation: script.isolation,
      refuseSchemaChange: (why) => approvalRequired(database.settings.name, why),
    };
    return database.console.prepare(request, false, signal);
  }

  async run({ sql, parameters }: ScriptRun): Promise<void> {
    const { transaction, budget, signal } = this;
    const prepared = await this.prepare(sql, new Map(parameters));
    const { runIn, effect, ending, whyImmediate } = prepared;
    if (!runIn || effect === "immediate")
      throw cannotCountError(whyImmediate ?? "It cannot run inside a transaction.");
    if (ending === "rollback")
      throw new StudioError({
        code: "invalid_input",
        message: "The script ends in ROLLBACK.",
        why: "It stores nothing, so it needs no approval.",
        fix: "Remove the ROLLBACK, or run it in the console.",
      });
    const { outcome, tally } = await tallyRun(transaction, () =>
      runIn.call(prepared, transaction, budget, signal),
    );
    this.tally = sumOf(this.tally, tally);
    this.settings = outcome.settings;
    for (const { kind, message } of outcome.results.flatMap(({ warnings }) => warnings))
      if (kind === "uncounted" || kind === "not-undone") this.notes.add(message);
  }

  /** Undefined if the query would do more than read. */
  async read(sql: string, parameters: ScriptRequest["parameters"], maxRows: number) {
    const prepared = await this.prepare(sql, parameters);
    if (prepared.effect !== "read") return undefined;
    const outcome = await prepared.runIn?.(
      this.transaction,
      { ...this.budget, maxRows },
      this.signal,
    );
    return outcome?.results[0];
  }

  /** Gives the final count. */
  async settle(): Promise<RowTally> {
    this.tally = sumOf(this.tally, await tallyDeferred(this.transaction));
    return this.tally;
  }

  async commit(): Promise<void> {
    await this.transaction.commit();
  }
}

/** It is rolled back unless `work` commits it. */
export async function withScriptTransaction<T>(
  database: Database,
  script: Script,
  budget: Budget & { idleTimeoutMs: number },
  signal: AbortSignal | undefined,
  work: (transaction: ScriptTransaction) => Promise<T>,
): Promise<T> {
  if (!database.console.begin) throw cannotCountError("This console has no transactions.");
  const transaction = await database.console.begin(script.isolation, budget.idleTimeoutMs, signal);
  try {
    return await work(new ScriptTransaction(database, transaction, budget, script, signal));
  } finally {
    if (transaction.isOpen()) await transaction.rollBack();
  }
}
