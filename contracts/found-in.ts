/** Where a database's URL was found. It holds no secret. */
export interface FoundIn {
  /** The migration tool whose settings name it. */
  tool: string | null;
  /** The config file. Null where `key` is a variable, or the command line. */
  file: string | null;
  key: string;
  /** The tool's environment, where its config has several. */
  environment: string | null;
  /** The `.env` file that supplied the value. */
  envFile: string | null;
}

/** A database that the studio opened or offers. Paths start at the project's folder. */
export interface Choice {
  name: string;
  address: string;
  /** Null for the demo's, and for one that was typed in. */
  foundIn: FoundIn | null;
}

export interface OpenedChoice extends Choice {
  migrations: { tool: string; dir: string } | null;
}
