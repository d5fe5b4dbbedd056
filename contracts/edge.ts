// What an engine gives `studio proxy`, which serves drivers that can only speak HTTP or WebSocket.
import type { Metrics } from "../instrument/report";
import type { ProxyConfig } from "./define-config";

export type EdgeProtocol = "neon" | "planetscale";

export type EdgeLimits = Required<ProxyConfig>;

/** One whose sender has shown the token. */
export interface EdgeRequest {
  path: string;
  header(name: string): string | undefined;
  body: unknown;
  /** Aborts when the sender goes away. */
  signal: AbortSignal;
}

export interface EdgeAnswer {
  status: number;
  json: string;
}

/** A client's WebSocket, after its login. */
export interface EdgeClient {
  send(bytes: Buffer): Promise<void>;
  close(): void;
}

/** A connection to the database that belongs to one client. */
export interface EdgeRelay {
  /** With this, a client asks on another socket for the running statement to be cancelled. */
  cancelKey: Buffer;
  /** Takes one whole message. The next must wait until this settles. */
  receive(message: Buffer): Promise<void>;
  cancel(): Promise<void>;
  close(): void;
}

export interface EdgeEndpoint {
  /** The database's own errors are answers. Any other is thrown. */
  answer(request: EdgeRequest): Promise<EdgeAnswer>;
  /** `parameters` are those of the client's startup message. */
  relay?(client: EdgeClient, parameters: Map<string, string>): Promise<EdgeRelay>;
  /** Of the pool that the HTTP requests share. */
  metrics(): Metrics;
  close(): Promise<void>;
}

export interface Edge {
  protocol: EdgeProtocol;
  /** It connects only when a request comes. */
  open(limits: EdgeLimits): Promise<EdgeEndpoint>;
}
