import type pg from "pg";
import { isStudioError } from "../../../base/errors";
import { EndpointClient, type EndpointConfig } from "./endpoint-client";

export interface Admission {
  /** Waits for room on the server. Gives the function that frees it. */
  enter(): Promise<() => void>;
  noteUnreachable(error: unknown): void;
}

/** Over a dead network the server's goodbye never comes, and the room must not be lost with it. */
const GOODBYE_MS = 1000;

/** A client that counts against its server's budget from before it connects until it has closed. */
export class BudgetedClient extends EndpointClient {
  private freeRoom: (() => void) | undefined;

  constructor(
    config: EndpointConfig,
    private readonly admission: Admission,
  ) {
    super(config);
  }

  protected override async connectToAnyHost(): Promise<pg.Client> {
    const freeRoom = await this.admission.enter();
    try {
      const client = await super.connectToAnyHost();
      this.freeRoom = freeRoom;
      return client.once("end", freeRoom);
    } catch (error) {
      if (isStudioError(error, "connect_timeout")) this.admission.noteUnreachable(error);
      freeRoom();
      throw error;
    }
  }

  override end(): Promise<void>;
  override end(callback: (error: Error) => void): void;
  override end(callback?: (error: Error) => void): Promise<void> | undefined {
    if (this.freeRoom) {
      const timer = setTimeout(this.freeRoom, GOODBYE_MS).unref();
      this.once("end", () => clearTimeout(timer));
    }
    if (!callback) return super.end();
    super.end(callback);
    return undefined;
  }
}
