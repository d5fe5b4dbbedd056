/** What a hosting platform puts in each of its databases. */
export interface PlatformFacts {
  schemas: string[];
  roles: RegExp;
  extensionSchema: string;
  /** PostgreSQL's own, which are there from the start. */
  installedExtensions: string[];
  /** Those that a scratch server lacks, and that a schema rarely depends on. */
  hostedExtensions: string[];
  /** SQL for the objects that migrations refer to. Its functions do nothing. */
  standIn: string;
}
