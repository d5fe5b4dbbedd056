import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";

/**
 * A loopback web server that keeps what it is sent. `answer` gives a status, or writes the response
 * itself.
 */
export async function startWebServer(answer = (_request, _response): number | undefined => 200) {
  const received: { url: string; headers: object; body: string }[] = [];
  const server = createServer(async (request, response) => {
    received.push({
      url: request.url,
      headers: request.headers,
      body: await text(request).catch(() => ""),
    });
    const status = answer(request, response);
    if (typeof status === "number") response.writeHead(status).end();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    received,
    close() {
      server.closeAllConnections();
      server.close();
    },
  };
}
