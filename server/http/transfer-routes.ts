import { downloadExport, prepareTableExport } from "../operations/export";
import { uploadFile } from "../operations/import";
import type { Caller } from "../operations/operation";
import { NO_STORE, route } from "./json-route";
import { requestScope } from "./request-scope";
import { checkInput, withInputWarnings } from "./unknown-input";

const BUFFERED_BYTES = 1024 * 1024;

function attachment(name: string): string {
  const exact = encodeURIComponent(name.toWellFormed()).replace(
    /['()*]/g,
    (character) => `%${character.charCodeAt(0).toString(16)}`,
  );
  return `attachment; filename="${name.replace(/[^\w.-]/g, "_")}"; filename*=UTF-8''${exact}`;
}

/**
 * Answers only once there is a first byte, so that an early failure is an ordinary error. A later
 * one breaks the connection without the end of the body, which browsers and curl report as a failed
 * download.
 */
async function download(caller: Caller, id: string): Promise<Response> {
  const { readable, writable } = new TransformStream<Uint8Array, Uint8Array>(
    {},
    undefined,
    new ByteLengthQueuingStrategy({ highWaterMark: BUFFERED_BYTES }),
  );
  const writer = writable.getWriter();
  let onFirstByte = (): void => undefined;
  const started = new Promise<void>((resolve) => {
    onFirstByte = resolve;
  });
  function sink(chunk: Buffer): Promise<void> {
    onFirstByte();
    return writer.write(chunk);
  }
  const { file, state, finished } = await downloadExport(caller, { id, sink });
  await Promise.race([started, finished]);
  const scope = requestScope.getStore();
  // Not by failing the stream, which Next would log as a fault of its own.
  finished
    .then(
      () => writer.close(),
      () => scope?.cut(),
    )
    .catch(() => undefined);
  const headers = new Headers({
    ...NO_STORE,
    "Content-Type": file.type,
    "Content-Disposition": attachment(file.name),
  });
  for (const { kind } of state.warnings ?? []) headers.append("Studio-Warnings", kind);
  const { servedBy } = state;
  if (servedBy) headers.set("Studio-Served-By", servedBy.server);
  if (servedBy?.server === "replica") headers.set("Studio-Replica-Lag-Ms", String(servedBy.lagMs));
  return new Response(readable, { headers });
}

export const exportFileRoute = route((caller, { id }) => download(caller, String(id)));

export const tableExportRoute = route(async (caller, input, request, path) => {
  const warnings = checkInput(prepareTableExport.input, input, request, path);
  return withInputWarnings(
    await download(caller, (await prepareTableExport(caller, input as never)).id),
    warnings,
  );
});

export const uploadRoute = route(async (caller, input, request, path) => {
  const warnings = checkInput(uploadFile.input, input, request, path);
  const upload = {
    ...input,
    bytes: Number(request.headers.get("content-length")),
    content: request.body as AsyncIterable<Uint8Array>,
  };
  const response = Response.json(await uploadFile(caller, upload), {
    status: 201,
    headers: NO_STORE,
  });
  return withInputWarnings(response, warnings);
});
