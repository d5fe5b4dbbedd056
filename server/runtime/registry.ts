import type { Clock } from "../../contracts/clock";
import type {
  Connections,
  Database,
  DatabaseSettings,
  EngineDatabase,
} from "../../contracts/engine";
import type { State, StatePart } from "../../contracts/state";
import { systemClock } from "../base/clock";
import { hidePasswords, StudioError } from "../base/errors";
import { DisposableState } from "../base/state";
import { replicaSettings } from "../databases/shared/replica-settings";
import { shareBehind } from "../databases/shared/ssh/tunnel";
import { engineFor } from "./engines";
import { Servers } from "./servers";

interface Connected {
  settings: DatabaseSettings;
  connections: Connections;
}

interface Entry extends Connected {
  state: State;
  replicas: Connected[];
}

function createEntry(settings: DatabaseSettings, clock: Clock, servers: Servers): Entry {
  const state = new DisposableState(clock);
  const connect = (own: DatabaseSettings): Connected => ({
    settings: own,
    connections: engineFor(own.url).createConnections(
      own,
      shareBehind(own, servers.shareFor(state)),
    ),
  });
  const pools: StatePart<[Connected, ...Connected[]]> = {
    name: "connections",
    create: () => [connect(settings), ...replicaSettings(settings).map(connect)],
    async dispose(all) {
      const closing = all.map(({ connections }) => connections.close());
      await Promise.all(closing).finally(() => servers.release(state));
    },
  };
  const [primary, ...replicas] = state.get(pools);
  return { ...primary, state, replicas };
}

function open(entry: Entry, forViewer = false): Database {
  const openOne = ({ settings, connections }: Connected): EngineDatabase =>
    engineFor(settings.url).open(settings, connections, forViewer);
  return { ...openOne(entry), state: entry.state, readReplicas: () => entry.replicas.map(openOne) };
}

export function noDatabaseError(name: string, known: string[]): StudioError {
  return new StudioError({
    code: "not_found",
    message: `There is no database named "${hidePasswords(name)}".`,
    why: known.length
      ? `The known databases are: ${known.join(", ")}.`
      : "No database is configured.",
    fix: "Use one of those names, or add the database to studio.config.ts.",
  });
}

/** A studio's databases, by name. */
export class Registry {
  private readonly entries = new Map<string, Entry>();
  private readonly servers = new Servers();

  constructor(private readonly clock: Clock) {}

  /** Opens nothing yet: pools connect on first use. */
  add(settings: DatabaseSettings): Database {
    if (this.entries.has(settings.name)) {
      throw new StudioError({
        code: "invalid_input",
        message: `There already is a database named "${settings.name}".`,
        why: "A name appears in links, so it must be unique.",
        fix: "Choose another name.",
      });
    }
    const entry = createEntry(settings, this.clock, this.servers);
    this.entries.set(settings.name, entry);
    return open(entry);
  }

  names(): string[] {
    return [...this.entries.keys()];
  }

  hasMasks(name: string): boolean {
    return Boolean(this.entries.get(name)?.settings.masked?.length);
  }

  all(): Database[] {
    return [...this.entries.values()].map((entry) => open(entry));
  }

  find(name: string): Database | undefined {
    const entry = this.entries.get(name);
    return entry && open(entry);
  }

  /** For a viewer, the database reads its tables as the role of readOnlyUrl. */
  get(name: string, { forViewer = false } = {}): Database {
    const entry = this.entries.get(name);
    if (entry) return open(entry, forViewer);
    throw noDatabaseError(name, this.names());
  }

  /** Forgets the name at once, then frees all that the database held. */
  async remove(name: string): Promise<void> {
    const entry = this.entries.get(name);
    this.entries.delete(name);
    await entry?.state.dispose();
  }

  async removeAll(): Promise<void> {
    await Promise.all(this.names().map((name) => this.remove(name)));
  }
}

/** A database that belongs to no studio. The caller disposes of its `state`. */
export function openUnregistered(settings: DatabaseSettings, clock: Clock = systemClock): Database {
  return open(createEntry(settings, clock, new Servers()));
}

/** Lends a database that is not registered, and closes it afterwards. */
export async function withTemporaryDatabase<T>(
  settings: DatabaseSettings,
  use: (database: Database) => Promise<T>,
): Promise<T> {
  const database = openUnregistered(settings);
  try {
    return await use(database);
  } finally {
    await database.state.dispose();
  }
}
