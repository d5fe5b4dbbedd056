/** Whose history it is. One name may stand for another database after a restart. */
export interface ArchiveOwner {
  name: string;
  address: string;
}

/** Named JSON documents that outlive the process: files in local mode, and rows in team mode. */
export interface Archive {
  names(owner: ArchiveOwner): Promise<string[]>;
  /** In the order asked for. One that is missing or damaged is left out. */
  read<Body>(owner: ArchiveOwner, names: string[]): Promise<Body[]>;
  /** Readers see the old document or the new, never a part. */
  write(owner: ArchiveOwner, name: string, body: object): Promise<void>;
  remove(owner: ArchiveOwner, names: string[]): Promise<void>;
  /** Drops what was last written before then, also of databases that are no longer configured. */
  sweep(before: number): Promise<void>;
}
