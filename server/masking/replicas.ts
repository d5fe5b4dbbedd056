import type { Database, EngineDatabase } from "../../contracts/engine";
import type { Mask } from "../../contracts/masking";
import { StudioError } from "../base/errors";

function checked(replica: EngineDatabase, mask: Mask): EngineDatabase {
  async function assertHolds(): Promise<void> {
    const leaks = await replica.masking.logins?.findLeaks(mask);
    if (leaks?.length === 0) return;
    throw new StudioError({
      code: "forbidden",
      message: "The restricted login could read masked columns there.",
      why: `It ${leaks?.[0] ?? "cannot be checked"}.`,
      fix: "Give it the same privileges as on the primary.",
    });
  }
  const { console: own, transfer } = replica;
  return {
    ...replica,
    console: { ...own, prepare: (...request) => assertHolds().then(() => own.prepare(...request)) },
    transfer: {
      ...transfer,
      exportRows: (request) => assertHolds().then(() => transfer.exportRows(request)),
    },
  };
}

/** Privileges are not always replicated, so a replica is asked too. If it fails, the primary reads. */
export function withCheckedReplicas(login: Database, mask: Mask): Database {
  return { ...login, readReplicas: () => login.readReplicas().map((one) => checked(one, mask)) };
}
