import { exportAudit } from "../operations/audit";
import { NO_STORE, route } from "./json-route";
import { requestScope } from "./request-scope";
import { checkInput, withInputWarnings } from "./unknown-input";

const TYPES = { csv: "text/csv; charset=utf-8", ndjson: "application/x-ndjson" };

export const auditExportRoute = route(async (caller, input, request, path) => {
  const warnings = checkInput(exportAudit.input, input, request, path);
  const { format, lines, warnings: damage } = await exportAudit(caller, input);
  const iterator = lines[Symbol.asyncIterator]();
  const scope = requestScope.getStore();
  const body = new ReadableStream<Uint8Array>({
    pull: (controller) =>
      iterator.next().then(
        ({ done, value }) => (done ? controller.close() : controller.enqueue(Buffer.from(value))),
        // Without the end of the body, so that the download is seen to have failed.
        () => scope?.cut(),
      ),
    cancel: async () => void (await iterator.return?.()),
  });
  const response = new Response(body, {
    headers: {
      ...NO_STORE,
      "Content-Type": TYPES[format],
      "Content-Disposition": `attachment; filename="audit.${format}"`,
      ...(damage.length > 0 && { "Studio-Warnings": "damaged-lines" }),
    },
  });
  return withInputWarnings(response, warnings);
});
