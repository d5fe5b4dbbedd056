import type { Isolation, Span } from "../../../contracts/console";
import type { QueryShape } from "./query-shape";

/** A statement of a file. `N` is the engine's own syntax tree, which the core only hands back. */
export interface FileStatement<N> {
  sql: string;
  /** From 1. */
  line: number;
  node: N;
}

export interface SyntaxFault {
  message: string;
  /** Its offset in the whole script. */
  at: number;
  why?: string;
  fix?: string;
}

/** A statement typed in the console, which may be broken. */
export interface TypedStatement<N> extends Span {
  /** With the engine's placeholder for each `:name`, padded so that the rest keeps its place. */
  sql: string;
  /** The name behind each value that the statement is sent with, in order. */
  parameters: string[];
  /** Where each `:name` stands in `sql`. */
  placeholders: (Span & { name: string })[];
  node: N | undefined;
  syntaxError: SyntaxFault | undefined;
}

/**
 * What a statement does to its transaction.
 * - `chain` commits it, and opens another like it.
 * - `savepoint` sets, releases or returns to one, and leaves the transaction open.
 * - `other` is any further way to end it, such as a two-phase commit.
 */
export type Control = "begin" | "commit" | "chain" | "rollback" | "savepoint" | "other";

/**
 * How a statement can run:
 * - `transaction`: with others, all or nothing.
 * - `alone`: by itself, because the engine refuses it inside a transaction or commits around it.
 * - `concurrent`: alone too, and it waits for other transactions without blocking the application.
 */
export type StatementMode = "transaction" | "concurrent" | "alone";

export interface Effect {
  /** As `PreparedScript.effect`. */
  kind: "read" | "trial" | "write" | "immediate";
  /** Completes "It …". */
  why: string;
  /** It calls a function that the parser cannot see into, which may change settings too. */
  callsCode?: boolean;
}

/** Splits SQL and says what kind each statement is, from its text alone. */
export interface Parser<N, T extends TypedStatement<N> = TypedStatement<N>> {
  /** Throws, with the file and line, at the first thing that it cannot read. */
  splitFile(text: string, file: string): Promise<FileStatement<N>[]>;
  /** One broken statement spares the rest. */
  splitScript(text: string): Promise<T[]>;
  controlOf(node: N): Control | undefined;
  /** What a `begin` asks for. It throws at an option that the console cannot honour. */
  isolationOf(statement: T): Isolation | undefined;
  modeOf(statement: Pick<FileStatement<N>, "node" | "sql">): Promise<StatementMode>;
  /** A statement that is not known to be a read must not be called one. */
  effectOf(node: N, sql: string): Promise<Effect>;
  /** True as well for a statement that runs code, which could do anything. */
  mayChangeSchema(node: N): boolean;
  insertsRows(node: N): boolean;
  shapeOf(node: N, sql: string): QueryShape;
}
