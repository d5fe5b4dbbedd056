import { dirname, join, resolve } from "node:path";
import { z } from "zod";
import type { TableOutline } from "../../../../contracts/schema";
import { readJsonFile } from "../../../base/json-file";
import { untilChanged } from "../../sources/migration-files";
import { readPrismaNextConfig } from "./config";

export interface Contract {
  hash: string;
  tables: TableOutline[];
}

const tablesSchema = z.record(z.string(), z.object({ columns: z.record(z.string(), z.unknown()) }));

const contractSchema = z.object({
  storage: z.object({
    storageHash: z.string(),
    namespaces: z
      .record(
        z.string(),
        z.object({ entries: z.object({ table: tablesSchema.optional() }).optional() }),
      )
      .default({}),
  }),
});

export function readContract(file: string): Contract | undefined {
  return untilChanged(file, () => {
    const storage = readJsonFile(file, contractSchema, "invalid_migrations")?.value.storage;
    const tables = Object.entries(storage?.namespaces ?? {}).flatMap(([schema, { entries }]) =>
      Object.entries(entries?.table ?? {}).map(([table, { columns }]) => ({
        schema,
        table,
        columns: Object.keys(columns),
      })),
    );
    return storage && { hash: storage.storageHash, tables };
  });
}

/** The contract that `contract emit` last wrote: the state that the application's code expects. */
export async function readEmittedContract(root: string): Promise<Contract | undefined> {
  const source = resolve(
    root,
    (await readPrismaNextConfig(root))?.contract ?? "prisma/contract.prisma",
  );
  return (
    readContract(source.replace(/\.\w+$/, ".json")) ??
    readContract(join(dirname(source), "contract.json"))
  );
}
