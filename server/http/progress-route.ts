import { PROGRESS_TYPE } from "../../lib/progress-lines";
import type { Operation } from "../operations/operation";
import { errorResponse, jsonRoute, operationInput, type RouteHandler, route } from "./json-route";
import { withInputWarnings } from "./unknown-input";

const HEADERS = { "Content-Type": PROGRESS_TYPE, "Cache-Control": "no-store, no-transform" };

/** Lines of `{ progress }`, and then one of `{ result }` or `{ error }`. */
function linesOf(
  run: (onProgress: (progress: unknown) => void) => Promise<unknown>,
): ReadableStream {
  let isOpen = true;
  return new ReadableStream<Uint8Array>({
    async start(controller) {
      function send(line: unknown): void {
        if (isOpen) controller.enqueue(Buffer.from(`${JSON.stringify(line)}\n`));
      }
      try {
        send({ result: await run((progress) => send({ progress })) });
      } catch (error) {
        send(await errorResponse(error).json());
      }
      if (isOpen) controller.close();
      isOpen = false;
    },
    cancel() {
      isOpen = false;
    },
  });
}

/**
 * Serves a slow read that takes an `onProgress`. A client that accepts NDJSON hears its progress on
 * the same request, so that it needs no job, and cancels by closing the connection.
 */
export function progressRoute<Input>(operation: Operation<Input, unknown>): RouteHandler {
  const plain = jsonRoute(operation);
  const streaming = route(async (caller, fromUrl, request, path) => {
    const { input, inputWarnings } = await operationInput(operation, fromUrl, request, path);
    const lines = linesOf((onProgress) => operation(caller, { ...input, onProgress }));
    return withInputWarnings(new Response(lines, { headers: HEADERS }), inputWarnings);
  });
  return (request, context) =>
    request.headers.get("accept") === PROGRESS_TYPE
      ? streaming(request, context)
      : plain(request, context);
}
