import type { StudioEvent } from "../../contracts/events";
import { followEvents } from "../operations/monitoring";
import { authenticate } from "./authenticate";
import { errorResponse } from "./json-route";

/**
 * A client this far behind has stopped reading. It is cut off, and gets the whole state again when
 * it reconnects.
 */
const MAX_BUFFERED_BYTES = 16 * 1024 * 1024;

/** Each event is written out once, however many are listening. */
const frames = new WeakMap<StudioEvent, Buffer>();

function frameOf(event: StudioEvent): Buffer {
  const frame = frames.get(event) ?? Buffer.from(`data: ${JSON.stringify(event)}\n\n`);
  frames.set(event, frame);
  return frame;
}

/**
 * Everything live on one stream of server-sent events, since a browser allows six connections a
 * host.
 */
export async function eventStream(request: Request): Promise<Response> {
  try {
    const caller = authenticate();
    let stop: (() => void) | undefined;
    let open = true;
    function end(): void {
      open = false;
      stop?.();
    }
    const stream = new ReadableStream<Uint8Array>(
      {
        async start(controller) {
          function listener(event: StudioEvent): void {
            if (!open) return;
            controller.enqueue(frameOf(event));
            if (event.type !== "closing" && (controller.desiredSize ?? 0) > 0) return;
            end();
            controller.close();
          }
          controller.enqueue(Buffer.from("retry: 1000\n\n"));
          stop = await followEvents(caller, {
            listener,
            watch: new URL(request.url).searchParams.get("watch") ?? undefined,
          });
          if (!open || caller.signal?.aborted) end();
          caller.signal?.addEventListener("abort", end);
        },
        cancel: end,
      },
      new ByteLengthQueuingStrategy({ highWaterMark: MAX_BUFFERED_BYTES }),
    );
    return new Response(stream, {
      headers: { "Content-Type": "text/event-stream", "Cache-Control": "no-store, no-transform" },
    });
  } catch (error) {
    return errorResponse(error);
  }
}
