import type { Project } from "../../config/project";
import { StudioError } from "../../errors";
import { sourceOrEmpty } from "../sources/find-source";
import { isPrismaNext } from "../sources/prisma-next/source";
import type { MigrationSource } from "../types";
import { nativeCommands } from "./native-commands";
import { prismaNextCommands } from "./prisma-next-commands";
import type { SchemaCommands } from "./types";

export async function schemaCommandsFor(project: Project): Promise<SchemaCommands & { source: MigrationSource }> {
  const source = await sourceOrEmpty(project);
  const [problem] = source.problems;
  if (problem) throw new StudioError(problem);
  const native = nativeCommands(project, source);
  return { source, ...(isPrismaNext(source) ? prismaNextCommands(source, native) : native) };
}
