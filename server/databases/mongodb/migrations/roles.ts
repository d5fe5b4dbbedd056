import type { Database } from "../../types";
import type { MongoConnections } from "../pools";

type Roles = Pick<Database, "migrations" | "reviewer" | "schema" | "lab">;
export const schemaLab = {} as Roles["lab"];
export const createMigrationRoles = (_pools: MongoConnections): Roles => ({}) as Roles;
