import { z } from "zod";
import { OBJECT_KINDS, type ObjectName } from "../../contracts/objects";
import { hiddenNeighbours } from "../access/hidden";
import { StudioError } from "../base/errors";
import { databaseInput, defineOperation } from "./operation";

function noSuchObjectError({ kind, schema, name, arguments: types }: ObjectName): StudioError {
  return new StudioError({
    code: "not_found",
    message: `There is no ${kind} ${schema}.${name}${types ? `(${types})` : ""}.`,
    why: 'It may have been renamed or dropped. Routines that share a name also need their "arguments".',
    fix: "Pick one from the list.",
  });
}

export const listObjects = defineOperation({
  permission: "read",
  input: databaseInput,
  async run({ database }, { studio, caller, signal, getDatabase }) {
    const { catalog, server } = getDatabase(database);
    const objects = (await catalog.objects?.list(signal)) ?? [];
    // Where a schema is a database, it may be one that is hidden from the caller.
    const hidden = server.reachOf ? hiddenNeighbours(studio, caller, database) : [];
    return { objects: objects.filter(({ schema }) => !hidden.includes(schema)) };
  },
});

export const readObject = defineOperation({
  permission: "read",
  input: databaseInput.extend({
    kind: z.enum(OBJECT_KINDS),
    schema: z.string().min(1),
    name: z.string().min(1),
    arguments: z.string().optional(),
  }),
  async run({ database, ...name }, { signal, getDatabase }) {
    const found = await getDatabase(database).catalog.objects?.read(name, signal);
    if (!found) throw noSuchObjectError(name);
    return found;
  },
});
