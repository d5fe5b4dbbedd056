import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { callerOf } from "../../server/access/caller";
import { bareDatabase } from "../../server/config/database-settings";
import { finishedJob } from "../../server/migrations/jobs";
import { lookupIn } from "../../server/migrations/sources/lookup";
import { collectUpload, findCheckout } from "../../server/migrations/uploads/collect";
import { migrationStatus, startApply } from "../../server/operations/migrations";
import { approveRequest, openRequest, readRequest } from "../../server/operations/requests";
import { addDatabase, currentStudio } from "../../server/runtime/studio";
import { createProject, type Files, writeFiles } from "./project";

export const edna = callerOf("edna@example.com", { role: "editor", databaseRoles: {} });
export const admin = callerOf("admin@example.com", { role: "admin", databaseRoles: {} });

let count = 0;

/** A protected database of the current studio, whose own migrations folder has these files. */
export function protectedDatabase(
  url: string,
  files: Files = {},
  { folder = "migrations", ...settings } = {},
) {
  const studio = currentStudio();
  const database = `target${++count}`;
  const dir = join(createProject(), folder);
  mkdirSync(dir, { recursive: true });
  writeFiles(dir, files);
  const { capabilities } = addDatabase(studio, {
    ...bareDatabase(database, url, studio.project.root),
    protected: true,
    migrations: { dir },
    ...settings,
  });

  /** What the command would send from a checkout with these files. */
  async function uploadOf(branchFiles: Files) {
    const root = createProject();
    writeFiles(join(root, folder), branchFiles);
    const lookup = lookupIn({ ...studio.project, root }, capabilities.dialect);
    return collectUpload(await findCheckout(lookup));
  }
  const open = async (branchFiles: Files, input = {}, caller = edna) =>
    openRequest(caller, { database, upload: await uploadOf(branchFiles), ...input });
  const read = (id: number) => readRequest(admin, { database, id });
  const approve = (id: number) => approveRequest(admin, { database, id });
  async function apply(request: number) {
    const job = await startApply(edna, { database, confirm: database, request });
    return finishedJob(studio, job.id);
  }
  const status = () => migrationStatus(admin, { database });
  return {
    database,
    dir,
    uploadOf,
    open,
    read,
    approve,
    apply,
    status,
    /** Each migration's state, with the request that it is known from. */
    states: async () =>
      (await status()).migrations.map(({ state, fromRequest }) =>
        fromRequest ? `${state} from ${fromRequest}` : state,
      ),
    /** Opens, approves and applies. */
    async merge(branchFiles: Files) {
      const { id } = await open(branchFiles);
      await approve(id);
      const { error } = await apply(id);
      if (error) throw new Error(`${error.message} ${error.why}`);
      return id;
    },
    reviewOf: async (sql: string, input = {}) =>
      (await read((await open({ "1_a.sql": sql }, input, admin)).id)).review,
  };
}

const create = (n: number) => `CREATE TABLE t${n} (id int PRIMARY KEY);\n`;
const drop = (n: number) => `DROP TABLE t${n};\n`;
const stamp = (n: number) => `2025010100000${n}`;

function each(length: number, filesOf: (n: number) => Files): Files {
  return Object.assign({}, ...Array.from({ length }, (_, index) => filesOf(index + 1)));
}

/** For each tool: its folder, and a history of some length in which migration N creates table tN. */
export const HISTORIES = {
  sql: {
    folder: "migrations",
    of: (length) =>
      each(length, (n) => ({ [`${n}_m.sql`]: create(n), [`${n}_m.down.sql`]: drop(n) })),
  },
  prisma: {
    folder: "prisma/migrations",
    of: (length, dialect) => ({
      "migration_lock.toml": `provider = "${dialect}"\n`,
      ...each(length, (n) => ({ [`${stamp(n)}_m/migration.sql`]: create(n) })),
    }),
  },
  drizzle: {
    folder: "drizzle",
    of: (length, dialect) => ({
      "meta/_journal.json": JSON.stringify({
        version: "7",
        dialect,
        entries: Array.from({ length }, (_, idx) => ({
          idx,
          when: 1000 + idx,
          tag: `000${idx + 1}_m`,
        })),
      }),
      ...each(length, (n) => ({ [`000${n}_m.sql`]: create(n) })),
    }),
  },
  "drizzle 1.0": {
    folder: "drizzle",
    of: (length, dialect) =>
      each(length, (n) => ({
        [`${stamp(n)}_m/migration.sql`]: create(n),
        [`${stamp(n)}_m/snapshot.json`]: JSON.stringify({
          dialect,
          id: `s${n}`,
          prevIds: [`s${n - 1}`],
          ddl: [],
        }),
      })),
  },
  dbmate: {
    folder: "db/migrations",
    of: (length) =>
      each(length, (n) => ({
        [`${stamp(n)}_m.sql`]: `-- migrate:up\n${create(n)}-- migrate:down\n${drop(n)}`,
      })),
  },
  "golang-migrate": {
    folder: "migrations",
    of: (length) =>
      each(length, (n) => ({
        [`00000${n}_m.up.sql`]: create(n),
        [`00000${n}_m.down.sql`]: drop(n),
      })),
  },
  supabase: {
    folder: "supabase/migrations",
    of: (length) => each(length, (n) => ({ [`${stamp(n)}_m.sql`]: create(n) })),
  },
};
