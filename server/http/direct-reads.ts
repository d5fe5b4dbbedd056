// The reads that the grid makes all day. Through Next's router, each costs more than its query.

import type { ServerResponse } from "node:http";
import { decodeSegment } from "../../lib/paths";
import type { Operation } from "../operations/operation";
import { countRows, describeTable, readRows } from "../operations/tables";
import { authenticate } from "./authenticate";
import type { Handler } from "./gate";
import { errorAnswer, NO_STORE, outputWithWarnings, urlInput } from "./json-route";
import { asHeaderText, checkInput, WARNING_HEADER } from "./unknown-input";

/** Not one that a URL parser or Next would rewrite, such as "..". Those are left to Next. */
const SEGMENT = String.raw`(?!\.|%2[eE])([^/\\?#]+)(?<!\.rsc)`;
const TABLE_ROUTE = new RegExp(
  String.raw`^/api/v1/databases/${SEGMENT}/tables/${SEGMENT}/${SEGMENT}(/rows|/count)?(?:\?|$)`,
);

/** Each is also a route under `app/`, which serves the other methods. */
const OPERATIONS: Record<string, Operation<never, unknown>> = {
  "": describeTable,
  "/rows": readRows,
  "/count": countRows,
};

function send(response: ServerResponse, status: number, body: unknown): void {
  const json = Buffer.from(JSON.stringify(body));
  response
    .writeHead(status, {
      ...NO_STORE,
      "Content-Type": "application/json",
      "Content-Length": json.length,
    })
    .end(json);
}

/** Answers as `jsonRoute` does. It stands behind the gate, which has named the caller. */
export function withDirectReads(app: Handler): Handler {
  return async (request, response) => {
    const match = request.method === "GET" ? TABLE_ROUTE.exec(request.url ?? "") : null;
    const operation = match && OPERATIONS[match[4] ?? ""];
    if (!operation) return app(request, response);
    try {
      const caller = authenticate();
      const [database, schema, table] = match.slice(1, 4).map(decodeSegment);
      const path = { database, schema, table };
      const url = `http://studio${request.url}`;
      const input = urlInput(url, path);
      const warnings = checkInput(operation.input, input, { url, method: "GET" }, path);
      // The operation validates its input, so this cast promises nothing.
      const output = await operation(caller, input as never);
      if (warnings.length) response.setHeader(WARNING_HEADER, warnings.map(asHeaderText));
      send(response, 200, outputWithWarnings(output, warnings));
    } catch (error) {
      const { status, body } = errorAnswer(error);
      send(response, status, body);
    }
  };
}
