// What the proxy must know of a statement before it runs.
import { StudioError } from "../../../base/errors";
import { readOnlyRefusal } from "../../shared/edge";
import type { ConnectionPool } from "../connection/pool";
import type { Session } from "../connection/session";
import { reachOf } from "../console/reach";
import { listDatabases, SYSTEM_DATABASES } from "../server";
import { effectOf } from "../syntax/effects";
import { controlOf } from "../syntax/kinds";
import { splitScript } from "../syntax/script";
import type { MysqlNode } from "../syntax/split";
import { tokenize } from "../syntax/tokens";

const LISTING_MS = 1000;
const KEEPING_VERBS = ["SET", "USE", "LOCK", "PREPARE", "HANDLER", "XA"];

/** `SET TRANSACTION …` without SESSION, which is for the next transaction alone. */
export function isForNextTransaction([first, second]: string[]): boolean {
  return first === "SET" && second === "TRANSACTION";
}

export interface Traits {
  words: string[];
  /** It leaves something on the connection that a later statement may count on. */
  keepsState: boolean;
  readsLastId: boolean;
}

export function traitsOf(session: Session, sql: string): Traits {
  const tokens = tokenize(sql, session.facts);
  const words = tokens.map(({ key }) => key);
  const setsVariable = tokens.some(
    ({ kind }, index) =>
      kind === "variable" && (words[index - 1] === "INTO" || words[index + 1]?.startsWith(":")),
  );
  const isKeeping = KEEPING_VERBS.includes(words[0] ?? "") && !isForNextTransaction(words);
  const holds = words[1] === "TEMPORARY" || words.includes("GET_LOCK");
  const hasOutput = words[0] === "CALL" && tokens.some(({ kind }) => kind === "variable");
  return {
    words,
    keepsState: isKeeping || holds || setsVariable || hasOutput,
    readsLastId: words.includes("LAST_INSERT_ID"),
  };
}

function whyNoRead(node: MysqlNode): string | undefined {
  const words = node.tokens().map(({ key }) => key);
  const control = controlOf(node);
  if ((control && control !== "other") || isForNextTransaction(words))
    return words.includes("WRITE") ? "asks for a transaction that writes" : undefined;
  const { kind, why } = effectOf(node);
  return kind === "read" ? undefined : why;
}

/** The session is read-only too. This refuses what could change that, or act in spite of it. */
export function assertOnlyReads(session: Session, sql: string): void {
  for (const { node } of splitScript(sql, session.facts)) {
    const why = node ? whyNoRead(node) : "cannot be read";
    if (why) throw readOnlyRefusal(why);
  }
}

/** A login often reaches the server's other databases, one of which may be protected. */
export class Neighbours {
  private names: string[] = [];
  private listedAt = -Infinity;

  constructor(private readonly pool: ConnectionPool) {}

  async refresh(session: Session): Promise<void> {
    if (performance.now() - this.listedAt < LISTING_MS) return;
    const all = [...(await listDatabases(session)), ...SYSTEM_DATABASES];
    this.names = all.filter((name) => name !== session.database).map((name) => name.toLowerCase());
    this.listedAt = performance.now();
  }

  /** Only a statement that has such a name among its words needs the closer look. */
  async assertNotReached(sql: string): Promise<void> {
    const text = sql.toLowerCase();
    if (!this.names.some((name) => text.includes(name) || /[`"]/.test(name))) return;
    const { databases } = await reachOf(this.pool, { sql, parameters: new Map() });
    const other = databases.find(({ isOutside }) => isOutside);
    if (!other) return;
    throw new StudioError({
      code: "forbidden",
      message: `The proxy does not reach "${other.name}" from here.`,
      why: "It is another database than the one that was asked for.",
      fix: "Add it to the config, and connect to it by its own name.",
    });
  }
}
