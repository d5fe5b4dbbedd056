import http from "node:http";
import https from "node:https";
import { type PushOptions, positive, type Settings } from "./options.js";
import { LIMITS, type Report } from "./report.js";

/** Sends reports to one destination. */
export interface Sender {
  intervalMs: number;
  /** False when it did not get through. It never rejects. */
  send(report: Report): Promise<boolean>;
  /** Lets go of its socket. A later `send` opens another. */
  close(): void;
}

/** This is also the longest that a connection attempt can delay the application's exit. */
const TIMEOUT_MS = 2000;
const MAX_ANSWER_LENGTH = 2000;

function refusal(status: number | undefined, answer: string): string {
  try {
    const { message, why, fix } = (JSON.parse(answer) as { error: Record<string, string> }).error;
    return `The studio refused the metrics. ${message} ${why} ${fix}`;
  } catch {
    return `The studio's address answered with status ${status}. Check STUDIO_URL.`;
  }
}

function bodyOf(report: Report, database: string | undefined): string {
  const body = JSON.stringify({ ...report, database });
  if (Buffer.byteLength(body) <= LIMITS.bodyBytes) return body;
  return JSON.stringify({
    ...report,
    database,
    shapes: report.shapes.slice(0, 5),
    held: report.held.slice(0, 5),
  });
}

/** Nothing is queued: each report holds totals, so the next one makes up for any that was lost. */
export function studioSender(
  options: PushOptions | undefined,
  warn: Settings["warn"],
): Sender | undefined {
  const { STUDIO_URL, STUDIO_INGEST_TOKEN, STUDIO_DATABASE } = process.env;
  const {
    url = STUDIO_URL,
    token = STUDIO_INGEST_TOKEN,
    database = STUDIO_DATABASE,
    intervalMs,
  } = options ?? {};
  if (!url || !token || !/^https?:\/\//.test(url) || !URL.canParse(url)) {
    if (options || (url && token))
      warn("Nothing is pushed to the studio. It needs an http(s) URL and an ingest token.");
    return undefined;
  }
  const base = new URL(url);
  const target = `${base.origin}${base.pathname.replace(/\/$/, "")}/api/v1/ingest`;
  const transport = base.protocol === "https:" ? https : http;
  const agent = new transport.Agent({ keepAlive: true, maxSockets: 1 });
  const headers = { Authorization: `Bearer ${token}`, "Content-Type": "application/json" };

  function post(body: string, settle: (delivered: boolean) => void): void {
    const request = transport.request(target, { method: "POST", agent, headers });
    const deadline = setTimeout(
      () => request.destroy(new Error("The studio did not answer.")),
      TIMEOUT_MS,
    ).unref();
    request.on("close", () => clearTimeout(deadline));
    request.on("socket", (socket) => socket.unref());
    request.on("error", ({ code }: NodeJS.ErrnoException) => {
      // The studio closed the idle socket while this process was frozen.
      if (request.reusedSocket && (code === "ECONNRESET" || code === "EPIPE")) post(body, settle);
      else settle(false);
    });
    request.on("response", (response) => {
      let answer = "";
      response.setEncoding("utf8").on("error", () => undefined);
      response.on("data", (text: string) => {
        if (answer.length < MAX_ANSWER_LENGTH) answer += text;
      });
      response.on("close", () => {
        const status = response.statusCode ?? 0;
        // Do not warn the application about a studio that is merely down or restarting.
        if (status >= 300 && status < 500) warn(refusal(status, answer));
        settle(status < 300);
      });
    });
    request.end(body);
  }

  return {
    intervalMs: positive(intervalMs, 1000),
    send: (report) =>
      new Promise<boolean>((settle) => post(bodyOf(report, database), settle)).catch(() => {
        warn("Nothing is pushed to the studio. Its token holds a character that a header cannot.");
        return false;
      }),
    // One that is in use is left to finish: destroying it would only have its report sent again.
    close() {
      for (const socket of Object.values(agent.freeSockets).flat()) socket?.destroy();
    },
  };
}
