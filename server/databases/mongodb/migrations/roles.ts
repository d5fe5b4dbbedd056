import type { Database } from "../../../../contracts/engine";
import { noSchemaComparison } from "../../shared/unsupported";
import type { MongoConnections } from "../pools";
import { createReviewer } from "./review/reviewer";
import { createMigrationTarget } from "./target";

type Roles = Pick<Database, "migrations" | "reviewer" | "schema" | "scratchServer">;

function refuse(): never {
  throw noSchemaComparison("MongoDB");
}

const reject = async (): Promise<never> => refuse();

export const scratchServer: Roles["scratchServer"] = {
  build: reject,
  compare: reject,
  dump: reject,
  renameSql: refuse,
};

export function createMigrationRoles({ main }: MongoConnections): Roles {
  return {
    migrations: createMigrationTarget(main),
    reviewer: createReviewer(main),
    schema: { read: reject },
    scratchServer: scratchServer,
  };
}
