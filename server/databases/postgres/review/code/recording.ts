// Writes down the SQL that one migration sends to a scratch database.
import type { Node } from "libpg-query";
import type {
  Code,
  CodeWatcher,
  QueryOrder,
  SentQuery,
} from "../../../../../contracts/code-migrations";
import { type ParsedStatement, parseStatements } from "../../migrations/parse-script";
import { leavesScratch, withoutStatements } from "../../scratch/replay-code";
import { changesServer } from "../../scratch/shadow-limits";
import { isHousekeeping, sessionSettingIn, tablesReadBy } from "./kinds";
import { withValues } from "./values";

/** Of the statements that follow a read of rows, of which a loop may send millions. */
export const MAX_AFTER_READ = 500;

export interface Sent {
  sql: string;
  /** Statements that share a transaction share this. */
  transaction: Transaction | undefined;
  /** The code had read rows by then, so this may depend on them, and may quote them. */
  isAfterRead: boolean;
  isUndone?: boolean;
  hasFailed?: boolean;
}

interface Transaction {
  sent: Sent[];
  /** By name, how many statements came before each savepoint. */
  savepoints: Map<string, number>;
}

export interface Surroundings {
  ledger: Code["ledger"];
  /** By connection and name, the statements that made its settings. They outlast a migration. */
  settings: Map<number, Map<string, string>>;
}

/** These are recorded and not run. The review of the SQL has its own ways to rehearse them. */
function isLeftOut(statement: ParsedStatement): boolean {
  return leavesScratch(statement) || changesServer(statement) || "GrantStmt" in statement.node;
}

export class Recording implements CodeWatcher {
  readonly tablesRead = new Set<string>();
  readonly refusals = new Set<string>();
  /** How many statements were sent beyond those that are kept. */
  beyondLimit = 0;
  private readonly sent: Sent[] = [];
  private afterRead = 0;
  private lastFailed: Sent[] = [];
  private readonly transactions = new Map<number, Transaction>();
  private readonly parsed = new Map<SentQuery, ParsedStatement[]>();
  /** By name, the settings that this migration's SQL has made so far. */
  private readonly settingsMade = new Map<string, string>();

  constructor(
    private readonly file: string,
    private readonly around: Surroundings,
  ) {}

  onRefusal(address: string): void {
    this.refusals.add(address);
  }

  async beforeQuery(query: SentQuery): Promise<QueryOrder> {
    const statements = await parseStatements(await withValues(query), `The SQL of ${this.file}`);
    this.parsed.set(query, statements);
    return { text: withoutStatements(statements, isLeftOut) };
  }

  afterQuery(query: SentQuery, hasFailed: boolean): void {
    const first = this.sent.length;
    for (const statement of this.parsed.get(query) ?? []) this.note(query.connection, statement);
    this.parsed.delete(query);
    if (this.sent.length === first) return;
    if (!hasFailed) {
      // The code has got over any earlier failure.
      this.lastFailed = [];
      return;
    }
    const failed = this.sent.slice(first);
    for (const sent of failed) Object.assign(sent, { isUndone: true, hasFailed: true });
    // Whatever follows in its transaction fails only because of it.
    const { transaction } = this.lastFailed[0] ?? {};
    if (
      !transaction?.sent.some((sent) => this.lastFailed.includes(sent)) ||
      transaction !== failed[0]?.transaction
    )
      this.lastFailed = failed;
  }

  private note(connection: number, { node, sql }: ParsedStatement): void {
    const { ledger, settings } = this.around;
    if ("TransactionStmt" in node) return this.control(connection, node);
    if (isHousekeeping(node, ledger)) return;
    const setting = sessionSettingIn(node);
    const ofConnection = settings.get(connection) ?? new Map<string, string>();
    if (setting) return void settings.set(connection, ofConnection.set(setting, sql));

    // The review starts each migration with a clean session, so it is given these again.
    for (const [name, made] of ofConnection) {
      if (this.settingsMade.get(name) !== made) this.add(connection, made);
      this.settingsMade.set(name, made);
    }
    this.add(connection, sql);
    for (const table of tablesReadBy(node, ledger)) this.tablesRead.add(table);
  }

  private add(connection: number, sql: string): void {
    const isAfterRead = this.tablesRead.size > 0;
    if (isAfterRead && ++this.afterRead > MAX_AFTER_READ) return void this.beyondLimit++;
    const transaction = this.transactions.get(connection);
    const sent = { sql, transaction, isAfterRead };
    this.sent.push(sent);
    transaction?.sent.push(sent);
  }

  private control(connection: number, node: Extract<Node, { TransactionStmt: unknown }>): void {
    const { kind = "", savepoint_name: name = "" } = node.TransactionStmt;
    const open = this.transactions.get(connection);
    if (!open) {
      if (/BEGIN|START/.test(kind))
        this.transactions.set(connection, { sent: [], savepoints: new Map() });
      return;
    }
    if (kind === "TRANS_STMT_SAVEPOINT") open.savepoints.set(name, open.sent.length);
    if (kind.includes("ROLLBACK"))
      for (const sent of open.sent.splice(open.savepoints.get(name) ?? 0)) sent.isUndone = true;
    if (/(COMMIT|ROLLBACK)$/.test(kind)) this.transactions.delete(connection);
  }

  /**
   * What the migration did. Of one that threw, what led up to the last statement that failed, so
   * that the review meets the same failure.
   */
  statements(hasThrown: boolean): Sent[] {
    const last = hasThrown ? this.lastFailed.at(-1) : undefined;
    if (!last)
      return this.sent.filter(({ isUndone, hasFailed }) => !isUndone || (hasThrown && !hasFailed));
    const ledUpToIt = (sent: Sent): boolean =>
      this.lastFailed.includes(sent) ||
      (last.transaction !== undefined && sent.transaction === last.transaction);
    return this.sent
      .slice(0, this.sent.indexOf(last) + 1)
      .filter((sent) => !sent.isUndone || ledUpToIt(sent));
  }
}

/** As a SQL migration with the same transactions. */
export function toScriptText(statements: Sent[]): string {
  const lines = statements.flatMap(({ sql, transaction }, index) => [
    ...(transaction && transaction !== statements[index - 1]?.transaction ? ["BEGIN;"] : []),
    // On a line of its own, in case the statement ends with a comment.
    `${sql}\n;`,
    ...(transaction && transaction !== statements[index + 1]?.transaction ? ["COMMIT;"] : []),
  ]);
  return ["-- transaction: off", ...lines].join("\n");
}
