// Keeps a relayed connection read-only. A setting would leak through a transaction pooler, and
// could be changed back. So each of the client's queries runs inside a read-only transaction.
import { errorMessage, textMessage, textsIn, typeOf } from "../../../base/postgres-wire";
import { readOnlyRefusal } from "../../shared/edge";
import type { Verdict } from "./read-only";
import type { Upstream } from "./upstream";

/** The client's messages up to a Sync or a simple query, and the server's answers to them. */
interface Exchange {
  /** It runs in a transaction of ours, since the client has none. */
  isWrapped: boolean;
  hasControl: boolean;
  hasStatement: boolean;
  refusal?: string;
}

/** It takes a refused statement's place, so that the server fails at that point as it would. */
const SYNTAX_ERROR = "READ ONLY";
const ALLOWED_TYPES = "QPBEDCSHX";

export class ReadGuard {
  private exchange: Exchange | undefined;
  private onReady: (() => void) | undefined;
  /** The answers are to a statement of ours. */
  private isOwn = false;
  private hasFailed = false;

  constructor(
    private readonly upstream: Upstream,
    private readonly judge: (sql: string) => Promise<Verdict>,
    private readonly toClient: (message: Buffer) => Promise<void>,
  ) {}

  private async sendAndWait(message: Buffer): Promise<void> {
    const ready = new Promise<void>((resolve) => {
      this.onReady = resolve;
    });
    await this.upstream.send(message);
    await ready;
  }

  private async runOwn(sql: string): Promise<void> {
    this.isOwn = true;
    await this.sendAndWait(textMessage("Q", sql));
    this.isOwn = false;
    if (this.hasFailed) throw readOnlyRefusal("left the session unable to stay read-only");
  }

  /** Undefined keeps the message from the client. */
  fromServer(message: Buffer): Buffer | undefined {
    const type = typeOf(message);
    if (type === "Z") this.onReady?.();
    if (this.isOwn && type === "E") this.hasFailed = true;
    if (type === "Z" || this.isOwn) return undefined;
    const refusal = type === "E" && message.includes("\0C42601\0") && this.exchange?.refusal;
    return refusal ? errorMessage(readOnlyRefusal(refusal), "ERROR") : message;
  }

  /** Our parser and the server must read a text alike. */
  private assertSameReading(): void {
    const { settings } = this.upstream;
    if (
      settings.get("standard_conforming_strings") !== "on" ||
      settings.get("client_encoding") !== "UTF8"
    )
      throw readOnlyRefusal("needs standard_conforming_strings on, and the encoding UTF8");
  }

  private async verdictOn(message: Buffer): Promise<Verdict | undefined> {
    const type = typeOf(message);
    const [first = "", second = ""] = "QPB".includes(type) ? textsIn(message, 2) : [];
    // After a COMMIT, a prepared statement would run outside any transaction.
    if (type === "B" && second && this.exchange?.hasControl)
      throw readOnlyRefusal("follows a COMMIT");
    if (type !== "Q" && type !== "P") return undefined;
    const verdict = await this.judge(type === "Q" ? first : second);
    const { hasControl, hasStatement, isWrapped } = this.exchange ?? {};
    const isMixed = verdict.isControl ? hasStatement || isWrapped : hasControl;
    if (isMixed || (verdict.isControl && type === "P" && first))
      return { refusal: "controls a transaction, which it must do in a query of its own" };
    return verdict;
  }

  private async begin(isControl: boolean): Promise<Exchange> {
    this.assertSameReading();
    const isWrapped = !isControl && this.upstream.status === "I";
    if (isWrapped) await this.runOwn("BEGIN READ ONLY");
    return { isWrapped, hasControl: false, hasStatement: false };
  }

  private async finish(last: Buffer, { isWrapped, hasControl }: Exchange): Promise<void> {
    const { upstream } = this;
    await this.sendAndWait(last);
    this.exchange = undefined;
    // A commit keeps the harmless settings that were made. After an error it rolls back.
    if (isWrapped) await this.runOwn("COMMIT");
    else if (hasControl && upstream.status === "T") await this.runOwn("SET TRANSACTION READ ONLY");
    await this.toClient(textMessage("Z", upstream.status, false));
  }

  async fromClient(original: Buffer): Promise<void> {
    const type = typeOf(original);
    if (!ALLOWED_TYPES.includes(type))
      throw readOnlyRefusal("is neither a query nor a part of one");
    if (type === "X") return this.upstream.send(original);
    const verdict = await this.verdictOn(original);
    this.exchange ??= await this.begin(verdict?.isControl ?? false);
    const { exchange } = this;
    exchange.hasStatement ||= verdict !== undefined || type === "B";
    exchange.hasControl ||= verdict?.isControl ?? false;
    exchange.refusal ??= verdict?.refusal;
    // A Parse has a name before its text, and a count of types after it.
    const broken = type === "Q" ? SYNTAX_ERROR : `\0${SYNTAX_ERROR}\0\0`;
    const message = verdict?.refusal ? textMessage(type, broken) : original;
    return type === "Q" || type === "S"
      ? this.finish(message, exchange)
      : this.upstream.send(message);
  }
}
