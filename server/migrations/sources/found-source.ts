import type { Database } from "../../../contracts/engine";
import type { GuardedSource } from "../other-tools/guard";
import type { Folder, SupportedTool } from "../tools/tool";

/** A history, with the tool that read it. */
export interface FoundSource extends GuardedSource {
  tool: SupportedTool;
  folder: Folder;
  /**
   * The same folder, read as the tool whose ledger that database has, and with the migrations that
   * requests have applied there.
   */
  asIn(database: Database): Promise<FoundSource>;
}
