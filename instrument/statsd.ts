import { createSocket, type Socket } from "node:dgram";
import { isIPv6 } from "node:net";
import { FINE_BOUNDS } from "./histogram.js";
import { positive, type Settings, type StatsdOptions } from "./options.js";
import type { Sender } from "./push.js";
import type { Report } from "./report.js";

/** Fits one Ethernet frame. */
const MAX_PACKET_LENGTH = 1400;

const clean = (text: string): string => text.replace(/[^\w./-]/g, "_");

/**
 * Each bucket that grew becomes one timing at the bucket's midpoint, with a sample rate that
 * accounts for its count.
 */
function timings(name: string, counts: number[], earlier: number[]): string[] {
  return counts.flatMap((count, bucket) => {
    const added = count - (earlier[bucket] ?? 0);
    const lower = FINE_BOUNDS[bucket - 1] ?? 0;
    const middle = Number(((lower + (FINE_BOUNDS[bucket] ?? lower)) / 2).toFixed(2));
    return added > 0
      ? `${name}:${middle}|ms${added > 1 ? `|@${(1 / added).toFixed(12)}` : ""}`
      : [];
  });
}

function linesOf(report: Report, earlier: Report | undefined): string[] {
  return [
    ...report.counters.map(
      ({ key, value }, index) => `${key}:${value - (earlier?.counters[index]?.value ?? 0)}|c`,
    ),
    ...report.gauges.map(({ key, value }) => `${key}:${value}|g`),
    ...timings("pool_wait_duration_ms", report.fine.wait, earlier?.fine.wait ?? []),
    ...timings("query_total_elapsed_time_ms", report.fine.query, earlier?.fine.query ?? []),
  ];
}

export function statsdSender(options: StatsdOptions, { labels, warn }: Settings): Sender {
  const { host = "127.0.0.1", port = 8125, prefix = "" } = options;
  const tags = options.tags
    ? Object.entries(labels).map(([name, value]) => `${name}:${clean(value)}`)
    : [];
  const failed = (): void => warn(`Metrics cannot be sent to StatsD at ${host}:${port}.`);
  let socket: Socket | undefined;
  let earlier: Report | undefined;

  const sendPacket = (packet: string): Promise<void> =>
    new Promise((resolve, reject) => {
      socket ??= createSocket(isIPv6(host) ? "udp6" : "udp4")
        .on("error", failed)
        .unref();
      socket.send(packet, port, host, (error) => (error ? reject(error) : resolve()));
    });

  return {
    intervalMs: positive(options.intervalMs, 10_000),
    async send(report) {
      const packets = [""];
      for (const line of linesOf(report, earlier)) {
        const text = `${clean(prefix)}${line}${tags.length ? `|#${tags.join(",")}` : ""}\n`;
        if (`${packets.at(-1)}${text}`.length > MAX_PACKET_LENGTH) packets.push(text);
        else packets[packets.length - 1] += text;
      }
      earlier = report;
      try {
        await Promise.all(packets.filter(Boolean).map(sendPacket));
        return true;
      } catch {
        failed();
        return false;
      }
    },
    close() {
      socket?.close();
      socket = undefined;
    },
  };
}
