// Migrations that are code. The project's own tool runs them in a child process, which asks the
// studio before it sends each query.

/** A bound value as the driver sends it: text, NULL, or bytes in hexadecimal. */
export type BoundValue = string | null | { hex: string };

export interface SentQuery {
  /** Tells the process's connections apart. */
  connection: number;
  text: string;
  values: BoundValue[];
}

export interface QueryOrder {
  /** What to send in its place. Empty text sends nothing. */
  text?: string;
  withoutLockTimeout?: boolean;
}

export interface CodeWatcher {
  /** The query waits for the answer. If this throws, the process is ended. */
  beforeQuery(query: SentQuery): Promise<QueryOrder>;
  afterQuery(query: SentQuery, hasFailed: boolean): void;
  /** The code tried to connect elsewhere. It may have caught the error and gone on. */
  onRefusal?(address: string): void;
}

export interface CodeRequest {
  /** The only database that the code may connect to. */
  url: string;
  /** Variables that complete the URL, such as its password. */
  env?: Record<string, string>;
  /** The process then gets no secrets, writes no files and opens no other connection. */
  isScratch: boolean;
  signal?: AbortSignal | undefined;
}

export interface CodeStep {
  id: string;
  file: string;
  checksum: string;
  isDown?: boolean;
}

export interface CodeProcess {
  /** Runs one migration, and has the tool record it. Rejects with "tool_failed" if it throws. */
  run(step: CodeStep, watcher: CodeWatcher): Promise<void>;
  close(): Promise<void>;
}

/** What all the migrations of one history share. */
export interface Code {
  /** The tool's ledger and the tables that come with it. */
  ledger: { schema: string; tables: string[] };
  /** A hash of the other files that a migration is seen to use, and of the tool's config. */
  hashOfHelpers(file: string): string;
  start(request: CodeRequest): CodeProcess;
}
