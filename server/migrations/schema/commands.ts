import type { Database } from "../../../contracts/engine";
import type { Project } from "../../../contracts/project";
import type { SchemaCommands } from "../../../contracts/schema-commands";
import { StudioError } from "../../base/errors";
import { type FoundSource, sourceOrEmpty } from "../sources/find-source";
import { lookupFor } from "../sources/lookup";
import { nativeCommands } from "./native-commands";
import { schemaRolesOf } from "./roles";
import { schemaFileOf } from "./schema-file";

/** Refuses a database whose engine cannot compare schemas. */
export async function schemaCommandsFor(
  project: Project,
  database: Database,
): Promise<SchemaCommands & { source: FoundSource }> {
  const roles = schemaRolesOf(database);
  const lookup = lookupFor(project, database);
  const source = await (await sourceOrEmpty(lookup)).asIn(database);
  const [problem] = source.problems;
  if (problem) throw new StudioError(problem);
  const schemaFile = await schemaFileOf(lookup, source.dir);
  const native = nativeCommands({ ...roles, database, source, schemaFile });
  const commands = source.tool.support.schemaCommands?.(source, database, native) ?? native;
  // Reading the status refuses a database that another tool migrates.
  return {
    ...commands,
    source,
    async planSync(mode, signal) {
      await source.statusOf(database, signal);
      return commands.planSync(mode, signal);
    },
    async sync(request) {
      await source.statusOf(database, request.options.signal);
      return commands.sync(request);
    },
  };
}
