// The migrations of a branch, sent with a review request.

export interface UploadedFile {
  /** Inside the migrations folder, with forward slashes. */
  path: string;
  text: string;
}

/** A branch's whole history, so that it can be read without the studio's own folder. */
export interface Upload {
  /** The `source` of `migration status`, such as "prisma". */
  tool: string;
  /** The table in which the checkout's config has its tool record migrations. */
  ledger?: string | undefined;
  files: UploadedFile[];
}

export interface StoredFile {
  path: string;
  /** SHA-256 of its text, by which the text is stored once for all requests. */
  hash: string;
}

export interface StoredUpload {
  tool: string;
  files: StoredFile[];
  /** The paths of the migrations that the request runs. */
  planned: string[];
  /** The ids of those that the studio's own folder held, unchanged, when it was opened. */
  trusted: string[];
}

/** A migration that a request has run, or begun to run, on a database. */
export interface UploadedMigration {
  id: string;
  request: number;
  tool: string;
  /** Of its SQL, whatever its line ends. */
  hash: string;
  /** Its own files, and those that its tool keeps for the whole folder. */
  files: StoredFile[];
}

export interface UploadStore {
  save(files: UploadedFile[]): Promise<void>;
  load(files: StoredFile[]): Promise<UploadedFile[]>;
  record(database: string, migrations: UploadedMigration[]): Promise<void>;
  /** The oldest request's first. */
  recorded(database: string): Promise<UploadedMigration[]>;
  forget(database: string, ids: string[]): Promise<void>;
}
