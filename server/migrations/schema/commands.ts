import type { Project } from "../../../contracts/project";
import type { SchemaCommands } from "../../../contracts/schema-commands";
import { StudioError } from "../../base/errors";
import type { GuardedSource } from "../other-tools/guard";
import { sourceOrEmpty } from "../sources/find-source";
import { isPrismaNext } from "../sources/prisma-next/source";
import { nativeCommands } from "./native-commands";
import { prismaNextCommands } from "./prisma-next-commands";

export async function schemaCommandsFor(
  project: Project,
): Promise<SchemaCommands & { source: GuardedSource }> {
  const source = await sourceOrEmpty(project);
  const [problem] = source.problems;
  if (problem) throw new StudioError(problem);
  const native = nativeCommands(project, source);
  const commands = isPrismaNext(source) ? prismaNextCommands(source, native) : native;
  // Reading the status refuses a database that another tool migrates.
  return {
    ...commands,
    source,
    async planSync(database, mode, signal) {
      await source.statusOf(database, signal);
      return commands.planSync(database, mode, signal);
    },
    async sync(database, request) {
      await source.statusOf(database, request.options.signal);
      return commands.sync(database, request);
    },
  };
}
