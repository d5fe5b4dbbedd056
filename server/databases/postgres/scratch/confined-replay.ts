// Builds a schema from a history that has uploaded files in it.
import type { SqlFile } from "../../../../contracts/schema";
import { StudioError } from "../../../base/errors";
import { withScratchServer } from "../../../embedded/scratch-server";
import { quoteName, quoteValue } from "../sql";
import { confine, createLogin } from "./confinement";
import { withHost, withSession } from "./host";
import { replay } from "./replay";
import { createEmpty, type Scratch, type ScratchRequest, setupOf } from "./scratch-database";
import { NETWORK_EXTENSIONS } from "./seal";

/** What lets even an ordinary role leave the server. */
const WAY_OUT = `
  SELECT 'the foreign-data wrapper ' || fdwname FROM pg_catalog.pg_foreign_data_wrapper
  UNION ALL SELECT 'the extension ' || extname FROM pg_catalog.pg_extension
    WHERE extname IN (${NETWORK_EXTENSIONS.map(quoteValue)})
  UNION ALL SELECT 'the language ' || lanname FROM pg_catalog.pg_language WHERE lanispl AND NOT lanpltrusted
  LIMIT 1`;

async function assertNoWayOut({ session }: Scratch, { file }: SqlFile): Promise<void> {
  const way = await session.value(WAY_OUT);
  if (!way) return;
  throw new StudioError({
    code: "scratch_failed",
    message: `${file} was not replayed, since it came with a request.`,
    why: `Through ${way}, it could reach beyond the scratch server.`,
    fix: "Deploy the file to the studio's server.",
  });
}

/**
 * `prepare` runs the files before the first uploaded one, as a superuser. The rest, and `read`, run
 * as the same role once it has been confined.
 */
export function withConfinedReplay<T>(
  request: ScratchRequest,
  files: SqlFile[],
  prepare: (scratch: Scratch, trusted: SqlFile[]) => Promise<void>,
  read: (scratch: Scratch) => Promise<T>,
): Promise<T> {
  const first = files.findIndex(({ isUploaded }) => isUploaded);
  const { signal } = request;
  const setup = setupOf(request);
  return withScratchServer((server) =>
    withHost(server.url("postgres"), true, async (host) => {
      await createEmpty(host, request);
      const owner = await createLogin(host, "owner", "SUPERUSER");
      await host.admin.run(`ALTER DATABASE ${host.name} OWNER TO ${owner.user}`);
      await withSession(owner, signal, async (session) => {
        const scratch = { session, isPrivate: true, setup };
        await session.run(setup);
        await prepare(scratch, files.slice(0, first));
        await assertNoWayOut(scratch, files[first] as SqlFile);
      });
      const own = { ...host.endpoint, database: host.name };
      await withSession(own, signal, (admin) => confine(host, admin));
      const createRole = async (role: string): Promise<void> =>
        void (await host.admin.run(`CREATE ROLE ${quoteName(role)} ADMIN ${owner.user}`));
      return withSession(owner, signal, async (session) => {
        const scratch = { session, isPrivate: true, setup, createRole };
        await session.run(setup);
        await replay(scratch, files.slice(first));
        return read(scratch);
      });
    }),
  );
}
