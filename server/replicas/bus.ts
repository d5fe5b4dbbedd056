import type { ErrorBody } from "../../contracts/errors";
import { StudioError, toErrorBody } from "../base/errors";
import { log } from "../base/log";
import { Envelopes } from "./envelope";
import type { Presence } from "./presence";

const EVERYONE = "studio_team_all";
const TAKEN_WITHIN_MS = 20_000;
const WARN_EVERY_MS = 60_000;

type Message =
  | { kind: "news"; topic: string; body: unknown }
  | { kind: "question"; call: number; topic: string; body: unknown }
  | { kind: "taken" | "cancel"; call: number }
  | { kind: "answer"; call: number; body?: unknown; error?: ErrorBody };

type Handler = (body: never, from: string, signal: AbortSignal) => unknown;

interface Asked {
  replica: string;
  /** Once the replica has another, the question or its answer may have been lost. */
  session: number;
  untaken: NodeJS.Timeout;
  resolve(body: unknown): void;
  reject(error: Error): void;
}

const channelOf = (replica: string): string => `studio_team_${replica}`;

function lostError(): StudioError {
  return new StudioError({
    code: "replica_lost",
    message: "The replica that was handling this did not answer.",
    why: "It stopped, lost the state database, or has another STUDIO_SECRET. Whether it did the work is not known.",
    fix: "If this was a write, look at the data before you try again.",
  });
}

/** News and calls between replicas, over NOTIFY. */
export class Bus {
  readonly channels: string[];
  private readonly envelopes: Envelopes;
  private readonly handlers = new Map<string, Handler>();
  private readonly asked = new Map<number, Asked>();
  private readonly answering = new Map<
    string,
    { replica: string; rollCalls: number; controller: AbortController }
  >();
  private calls = 0;
  private warnedAt = 0;

  constructor(
    private readonly presence: Presence,
    secret: string,
  ) {
    this.channels = [EVERYONE, channelOf(presence.id)];
    this.envelopes = new Envelopes(secret, presence.id, () => presence.now());
    presence.on(
      "notification",
      (channel, payload) => this.channels.includes(channel) && this.open(channel, payload),
    );
    presence.on("members", () => this.endOrphans());
  }

  /** For news and for questions. The result answers a question. */
  on<Body>(
    topic: string,
    handler: (body: Body, from: string, signal: AbortSignal) => unknown,
  ): void {
    this.handlers.set(topic, handler);
  }

  /** To every other replica that is connected now. */
  tell(topic: string, body: unknown): void {
    this.send(EVERYONE, { kind: "news", topic, body });
  }

  async ask(replica: string, topic: string, body: unknown, signal?: AbortSignal): Promise<unknown> {
    const session = this.presence.members.get(replica);
    if (session === undefined) throw lostError();
    const call = ++this.calls;
    this.send(channelOf(replica), { kind: "question", call, topic, body });
    // The answer is still awaited: only the other end knows whether the work can be stopped.
    const cancel = (): void => this.send(channelOf(replica), { kind: "cancel", call });
    if (signal?.aborted) cancel();
    signal?.addEventListener("abort", cancel);
    const untaken = setTimeout(
      () => this.asked.get(call)?.reject(lostError()),
      TAKEN_WITHIN_MS,
    ).unref();
    try {
      return await new Promise((resolve, reject) =>
        this.asked.set(call, { replica, session, untaken, resolve, reject }),
      );
    } finally {
      clearTimeout(untaken);
      this.asked.delete(call);
      signal?.removeEventListener("abort", cancel);
    }
  }

  /** A failure to deliver ends the session, which both ends of a call notice. */
  private send(channel: string, message: Message): void {
    const parts = this.envelopes.seal(channel, message);
    this.presence
      .query("SELECT count(pg_notify($1, part)) FROM unnest($2::text[]) AS part", [channel, parts])
      .catch(() => undefined);
  }

  private open(channel: string, payload: string): void {
    let letter: ReturnType<Envelopes["open"]>;
    try {
      letter = this.envelopes.open(channel, payload);
    } catch {
      if (Date.now() - this.warnedAt < WARN_EVERY_MS) return;
      this.warnedAt = Date.now();
      log.warn(
        "A message between replicas was not authentic. Check that all have the same STUDIO_SECRET.",
      );
    }
    if (letter && letter.from !== this.presence.id)
      this.receive(letter.from, letter.content as Message).catch((error: unknown) =>
        log.error(`A message from another replica was not handled: ${toErrorBody(error).why}`),
      );
  }

  private async receive(from: string, message: Message): Promise<void> {
    switch (message.kind) {
      case "news":
        return void (await this.handlers.get(message.topic)?.(
          message.body as never,
          from,
          new AbortController().signal,
        ));
      case "question":
        return this.answer(from, message);
      case "taken":
        return clearTimeout(this.asked.get(message.call)?.untaken);
      case "cancel":
        return this.answering.get(`${from} ${message.call}`)?.controller.abort();
      case "answer":
        if (message.error) this.asked.get(message.call)?.reject(new StudioError(message.error));
        else this.asked.get(message.call)?.resolve(message.body);
    }
  }

  private async answer(
    replica: string,
    { call, topic, body }: Extract<Message, { kind: "question" }>,
  ): Promise<void> {
    const channel = channelOf(replica);
    const key = `${replica} ${call}`;
    const controller = new AbortController();
    this.answering.set(key, { replica, rollCalls: 0, controller });
    this.send(channel, { kind: "taken", call });
    try {
      const handler = this.handlers.get(topic);
      if (!handler)
        throw new Error(
          `Replica ${this.presence.id} does not know "${topic}". It may be another version`,
        );
      this.send(channel, {
        kind: "answer",
        call,
        body: await handler(body as never, replica, controller.signal),
      });
    } catch (error) {
      this.send(channel, { kind: "answer", call, error: toErrorBody(error) });
    } finally {
      this.answering.delete(key);
    }
  }

  private endOrphans(): void {
    const { members } = this.presence;
    for (const { replica, session, reject } of this.asked.values())
      if (members.get(replica) !== session) reject(lostError());
    // The first roll call after a question may be older than the asker.
    for (const call of this.answering.values())
      if (++call.rollCalls > 1 && !members.has(call.replica)) call.controller.abort();
  }
}
