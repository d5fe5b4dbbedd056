import { createCipheriv, createDecipheriv, hkdfSync, randomBytes } from "node:crypto";
import { deserialize, serialize } from "node:v8";
import { StudioError } from "../base/errors";

/** NOTIFY takes less than 8000 bytes. */
const PART_LENGTH = 7900;
const MAX_PARTS = 16_384;
const MAX_AGE_MS = 60_000;
const SALT_BYTES = 24;
const TAG_BYTES = 16;
/** Each message has a key of its own, so the nonce need not vary. */
const NONCE = Buffer.alloc(12);

interface Letter {
  from: string;
  serial: number;
  at: number;
  content: unknown;
}

/**
 * Turns messages into NOTIFY payloads and back. Any role that can connect may listen and notify, so
 * a message is encrypted, bound to its channel, and taken only once and only while it is fresh.
 */
export class Envelopes {
  private serial = 0;
  private readonly lastSerials = new Map<string, number>();
  private parts: string[] = [];

  /** `now` is a clock that all replicas share. */
  constructor(
    private readonly secret: string,
    private readonly sender: string,
    private readonly now: () => number,
  ) {}

  private keyFor(salt: Buffer, channel: string): Buffer {
    return Buffer.from(hkdfSync("sha256", this.secret, salt, `replicas ${channel}`, 32));
  }

  /**
   * The payloads must be sent in one transaction, which keeps them together, and in the order of
   * sealing.
   */
  seal(channel: string, content: unknown): string[] {
    const letter: Letter = { from: this.sender, serial: ++this.serial, at: this.now(), content };
    const salt = randomBytes(SALT_BYTES);
    const cipher = createCipheriv("aes-256-gcm", this.keyFor(salt, channel), NONCE);
    const sealed = [salt, cipher.update(serialize(letter)), cipher.final(), cipher.getAuthTag()];
    const text = Buffer.concat(sealed).toString("base64");
    const length = Math.ceil(text.length / PART_LENGTH);
    if (length > MAX_PARTS)
      throw new StudioError({
        code: "too_large",
        message: "This is too large to pass between replicas.",
        why: "Another replica holds what the request is about, and a message to or from it may have about 90 MB.",
        fix: "Ask for less at a time.",
      });
    return Array.from(
      { length },
      (_, index) =>
        `${index}/${length} ${text.slice(index * PART_LENGTH, (index + 1) * PART_LENGTH)}`,
    );
  }

  /**
   * Gives a message with its last part, unless it is stale or was seen before. Throws for one that
   * is not authentic.
   */
  open(channel: string, payload: string): Pick<Letter, "from" | "content"> | undefined {
    const [, index, count, part = ""] = /^(\d+)\/(\d+) (.*)$/.exec(payload) ?? [];
    if (index === "0") this.parts = [];
    if (Number(index) !== this.parts.length || Number(count) > MAX_PARTS) return undefined;
    if (this.parts.push(part) < Number(count)) return undefined;
    const sealed = Buffer.from(this.parts.splice(0).join(""), "base64");
    const key = this.keyFor(sealed.subarray(0, SALT_BYTES), channel);
    const decipher = createDecipheriv("aes-256-gcm", key, NONCE, { authTagLength: TAG_BYTES });
    decipher.setAuthTag(sealed.subarray(-TAG_BYTES));
    const plain = Buffer.concat([
      decipher.update(sealed.subarray(SALT_BYTES, -TAG_BYTES)),
      decipher.final(),
    ]);
    const { from, serial, at, content } = deserialize(plain) as Letter;
    if (serial <= (this.lastSerials.get(from) ?? 0) || this.now() - at > MAX_AGE_MS)
      return undefined;
    this.lastSerials.set(from, serial);
    return { from, content };
  }
}
