// The roles that comparing schemas needs, which an engine may lack.

import { DIALECTS, type DialectName } from "../../../contracts/dialects";
import type { Database } from "../../../contracts/engine";
import type { SchemaReader, ScratchServer } from "../../../contracts/schema";
import { StudioError } from "../../base/errors";
import { engineOfDialect } from "../../runtime/engines";

export function noSchemaComparison(engine: string): StudioError {
  return new StudioError({
    code: "unsupported",
    message: `Drift, schema comparison and the db commands are not available for ${engine}.`,
    why: "They build the declared schema on a scratch database and compare catalogs, and this database declares none.",
    fix: 'Use "studio migration status" and "studio migration plan". The schema view shows indexes and validators.',
  });
}

export interface SchemaRoles {
  schema: SchemaReader;
  scratchServer: ScratchServer;
}

export function schemaRolesOf({ schema, scratchServer, engine }: Database): SchemaRoles {
  if (!schema || !scratchServer) throw noSchemaComparison(engine);
  return { schema, scratchServer };
}

export function scratchServerFor(dialect: DialectName): ScratchServer {
  const scratchServer = engineOfDialect(dialect)?.scratchServer;
  if (!scratchServer) throw noSchemaComparison(DIALECTS[dialect].label);
  return scratchServer;
}
