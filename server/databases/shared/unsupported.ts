import type { Database } from "../../../contracts/engine";
import { StudioError } from "../../base/errors";

export function noSchemaComparison(engine: string): StudioError {
  return new StudioError({
    code: "unsupported",
    message: `Drift, schema comparison and the db commands are not available for ${engine}.`,
    why: "They build the declared schema on a scratch database and compare catalogs, and this database declares none.",
    fix: 'Use "studio migration status" and "studio migration plan". The schema view shows indexes and validators.',
  });
}

export function assertComparesSchemas(database: Database): Database {
  if (!database.capabilities.comparesSchemas) throw noSchemaComparison(database.engine);
  return database;
}
