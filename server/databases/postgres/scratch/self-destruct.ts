// A shadow server outlives the studio. If the studio is killed, its scratch database stays until the
// next use, and copied rows must not. So a statement waits on the server, and drops them itself.
import type { Endpoint } from "../connection/endpoint";
import type { Session } from "../connection/session";
import { withSession } from "./host";

/** An advisory lock is local to its database. It is held for as long as the studio is connected. */
const ALIVE = "hashtext('sluice scratch'), 0";

/** It commits as it waits, since a concurrent index build would wait for a long transaction. */
const WAIT_AND_DESTROY = `
  DO $$ DECLARE name text; BEGIN
    WHILE NOT pg_try_advisory_lock(${ALIVE}) LOOP PERFORM pg_sleep(0.05); COMMIT; END LOOP;
    PERFORM pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid();
    FOR name IN SELECT nspname FROM pg_namespace WHERE nspname !~ '^pg_' AND nspname <> 'information_schema' LOOP
      EXECUTE format('DROP SCHEMA IF EXISTS %I CASCADE', name); COMMIT;
    END LOOP;
  END $$`;

/** The statement must neither time out nor notice that its client is gone. */
const UNSTOPPABLE = `
  SELECT pg_backend_pid(), count(set_config(name, '0', false)), set_config('client_min_messages', 'error', false),
    set_config('session_replication_role', 'replica', false)
  FROM pg_settings WHERE name IN ('statement_timeout', 'lock_timeout', 'transaction_timeout', 'client_connection_check_interval')`;

/** If `admin` is disconnected before `work` ends, the database at `endpoint` is emptied. */
export function withSelfDestruct<T>(
  endpoint: Endpoint,
  admin: Session,
  work: () => Promise<T>,
): Promise<T> {
  return withSession(endpoint, undefined, async (guard) => {
    await admin.run(`SELECT pg_advisory_lock(${ALIVE})`);
    const pid = await guard.value(UNSTOPPABLE);
    // It ends only by being terminated.
    const waiting = guard.driver.query(WAIT_AND_DESTROY).catch(() => undefined);
    try {
      return await work();
    } finally {
      await admin.runToEnd(`SELECT pg_terminate_backend(${pid})`).catch(() => undefined);
      guard.drop();
      await waiting;
    }
  });
}
