import { z } from "zod";
import { databaseName } from "../config/config-schema";
import { bareDatabase } from "../config/project";
import { allDatabases, withTemporaryDatabase } from "../databases/registry";
import type { Capabilities, Database } from "../databases/types";
import { stages } from "../demo/incidents";
import { startDemo } from "../demo/start-demo";
import { StudioError } from "../errors";
import { processWide } from "../process-wide";
import { addDatabase, currentStudio } from "../studio";
import { defineOperation } from "./operation";

/** What a page may know about a database: never its URL. */
export interface DatabaseInfo {
  name: string;
  engine: string;
  capabilities: Capabilities;
  address: string;
  ref: string | null;
  readOnly: boolean;
  protected: boolean;
  demo: boolean;
}

function infoOf({ settings, engine, capabilities, address }: Database): DatabaseInfo {
  return {
    name: settings.name,
    engine,
    capabilities,
    address,
    ref: settings.ref ?? null,
    readOnly: settings.readOnly,
    protected: settings.protected,
    demo: stages.has(settings.name),
  };
}

export const listDatabases = defineOperation({
  permission: "read",
  input: z.object({}),
  run: () => ({ databases: allDatabases().map(infoOf), readOnly: currentStudio().readOnly }),
});

/** Adds a database until the studio stops. The URL is written nowhere. */
export const connectDatabase = defineOperation({
  permission: "configure",
  input: z.object({ name: databaseName, url: z.string().trim().min(1), readOnly: z.boolean(), protected: z.boolean() }),
  async run({ name, url, ...flags }) {
    const settings = { ...bareDatabase(name, url, currentStudio().project.root), ...flags };
    await withTemporaryDatabase(settings, (database) => database.activity.readServer());
    return infoOf(addDatabase(settings));
  },
});

const demo = processWide<{ starting?: Promise<void> | undefined }>("demo", () => ({}));

export const openDemo = defineOperation({
  permission: "configure",
  input: z.object({}),
  async run() {
    // The demo brings its own migrations, which must never be offered for a real database.
    if (!demo.starting && allDatabases().length > 0) {
      throw new StudioError({
        code: "invalid_input",
        message: "The demo cannot run beside other databases.",
        why: "It has its own migrations, which do not belong to them.",
        fix: 'Start a second studio with "studio --demo".',
      });
    }
    demo.starting ??= startDemo().catch((error: unknown) => {
      demo.starting = undefined;
      throw error;
    });
    await demo.starting;
    return { folder: currentStudio().project.root };
  },
});
