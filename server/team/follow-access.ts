// What must happen when someone's rights shrink, beyond the refusal of their next request.

import type { Timer } from "../../contracts/clock";
import { isAbove, roleOn } from "../../lib/roles";
import { syncConnections } from "../access/stored-connections";
import { audited } from "../audit/audit";
import { messageOf } from "../base/errors";
import { log } from "../base/log";
import { ownersOfTransactions, rollBackTransactionsOf } from "../console/open-transactions";
import { type Studio, teamOf, withStudio } from "../runtime/studio";

/** In case a notice was lost, or the state database did not answer. */
const RECHECK_MS = 30_000;

/** Their locks must not outlast the right to commit. */
async function rollBackForbidden(studio: Studio): Promise<void> {
  for (const database of studio.databases.all())
    for (const owner of ownersOfTransactions(database)) {
      const grant = await teamOf(studio).temporaryRoles.presentGrantOf(owner);
      if (!grant || !isAbove(roleOn(grant, database.settings.name), "viewer"))
        await rollBackTransactionsOf(database, owner);
    }
}

async function recordExpiries(studio: Studio): Promise<void> {
  const team = teamOf(studio);
  const ended = await team.temporaryRoles.endExpired();
  // A replica whose timer was about to fire may have put it aside for this very check.
  if (ended.length > 0) team.accessChanged();
  for (const { database, ...role } of ended) {
    const intent = { action: "grant.expire", database: database ?? undefined, details: role };
    await audited("studio", intent, () => undefined);
  }
}

/**
 * Ends temporary roles on time, for open streams and waiting transactions too. The same
 * notices say when a stored connection has changed.
 */
export function followAccess(studio: Studio): void {
  const { clock, events } = studio;
  let timer: Timer | undefined;
  let checking = Promise.resolve();
  let isClosed = false;

  async function check(): Promise<void> {
    if (isClosed) return;
    const ends = (await teamOf(studio).temporaryRoles.list())
      .filter(({ state }) => state === "granted")
      .map(({ until }) => Date.parse(until) - clock.now());
    timer?.cancel();
    const next = Math.min(...ends);
    // Later ones are found by the regular check, and a timer cannot wait for months.
    if (next <= 2 * RECHECK_MS)
      timer = clock.after(Math.max(next, 0) + 1, () => events.publish({ type: "access" }));
    await rollBackForbidden(studio);
    await syncConnections(studio);
    await recordExpiries(studio);
  }

  function checkSoon(): void {
    checking = checking
      .then(() => withStudio(studio, check))
      .catch((error: unknown) => log.debug(`Roles were not checked: ${messageOf(error)}`));
  }

  const regular = clock.every(RECHECK_MS, checkSoon);
  events.subscribe((event) => event.type === "access" && checkSoon());
  studio.cleanups.push(async () => {
    isClosed = true;
    await checking;
    regular.cancel();
    timer?.cancel();
  });
  checkSoon();
}
