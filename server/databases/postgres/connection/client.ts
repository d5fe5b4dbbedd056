import { promisify } from "node:util";
import pg from "pg";

type OnConnect = ((error: Error) => void) | ((error: null, client: pg.Client) => void);

/**
 * Hangs up when it fails to connect. The driver does not where it gives up by itself, as for a missing password, and the
 * half-made login would then hold one of the server's connections for a minute.
 */
export class TidyClient extends pg.Client {
  override connect(): Promise<pg.Client>;
  override connect(callback: OnConnect): void;
  override connect(callback?: OnConnect): Promise<pg.Client> | undefined {
    if (!callback) return promisify((done: OnConnect) => this.connect(done))() as Promise<pg.Client>;
    super.connect((error: Error | null, client?: pg.Client) => {
      if (error) this.connection.stream.destroy();
      (callback as (error: Error | null, client?: pg.Client) => void)(error, client);
    });
    return undefined;
  }
}
