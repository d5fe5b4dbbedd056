import { isStudioError } from "../../../base/errors";
import { RoundReading } from "../../shared/round-reading";
import type { ConnectionPool } from "../connection/pool";
import { readWithRetry } from "./monitor-session";
import { type Reading, readServer, type Survey } from "./server-reading";

/** The databases that one role reaches on one running server. It sees the same from each. */
interface Group {
  /** The first lends its connection to the others. */
  members: Set<DatabaseSampler>;
  survey: RoundReading<Survey>;
}

/** By `Survey.viewpoint`. */
export type SamplerGroups = Map<string, Group>;

interface Membership {
  group: Group;
  viewpoint: string;
  oid: number;
  revision: string;
}

const lenderOf = ({ members }: Group): DatabaseSampler | undefined => [...members][0];

/**
 * Takes one database's samples from a query that serves all the databases of its group. A database
 * joins a group only after it has answered on a connection of its own, and goes back to that
 * connection whenever the shared answer fails or no longer vouches for it. So a database that is
 * dropped or closed to its role reports its own error, and no role is shown what another role sees.
 */
export class DatabaseSampler {
  private membership: Membership | undefined;

  constructor(
    private readonly pool: ConnectionPool,
    private readonly groups: SamplerGroups,
  ) {}

  async sample(round: number): Promise<Reading> {
    const { membership } = this;
    const lender = membership && lenderOf(membership.group);
    if (!lender) return this.readAndJoin();
    try {
      const survey = await membership.group.survey.get(round, () => lender.surveyGroup());
      const found = survey.databases.get(membership.oid);
      if (survey.viewpoint === membership.viewpoint && found?.revision === membership.revision)
        return found.reading;
    } catch (error) {
      this.leave();
      if (lender === this) throw error;
    }
    this.leave();
    // An open connection would not show that new ones are refused.
    if (lender !== this) this.pool.closeOneIdle();
    return this.readAndJoin();
  }

  /** On the database's own connection. */
  read(): Promise<Reading> {
    return this.evenIfServerIsFull(async (pool, oid) => {
      const survey = await readWithRetry(pool, (session) => readServer(session, oid ? [oid] : []));
      const found = oid ? survey.databases.get(oid) : survey.here;
      // Gone since it joined. Its own connection will say why.
      return found?.reading ?? this.readAndJoin();
    });
  }

  /**
   * A full server refuses a new connection just when its sessions most need looking at. The work
   * then runs on the group's open connection, and is told which database it is about.
   */
  async evenIfServerIsFull<T>(
    work: (pool: ConnectionPool, oid?: number) => Promise<T>,
  ): Promise<T> {
    try {
      return await work(this.pool);
    } catch (error) {
      const { membership } = this;
      const lender = membership && lenderOf(membership.group);
      if (!lender || lender === this || !isStudioError(error, "too_many_clients")) throw error;
      return work(lender.pool, membership.oid);
    }
  }

  leave(): void {
    const { membership } = this;
    this.membership = undefined;
    this.pool.keepsConnection = false;
    if (!membership?.group.members.delete(this)) return;
    const lender = lenderOf(membership.group);
    if (lender) lender.pool.keepsConnection = true;
    else this.groups.delete(membership.viewpoint);
  }

  private surveyGroup(): Promise<Survey> {
    const members = [...(this.membership?.group.members ?? [])];
    const oids = members.flatMap(({ membership }) => membership?.oid ?? []);
    return readWithRetry(this.pool, (session) => readServer(session, oids));
  }

  private async readAndJoin(): Promise<Reading> {
    const { here } = await readWithRetry(this.pool, async (session) => {
      const survey = await readServer(session);
      // Before the connection is handed back, so that it stays open if it is to be lent.
      this.join(survey);
      return survey;
    });
    if (!this.pool.keepsConnection) this.pool.closeOneIdle();
    return here.reading;
  }

  private join({ viewpoint, isPooled, here }: Survey): void {
    this.leave();
    if (this.pool.isClosed) return;
    // A pooler has a queue for each database, and only a query through it shows that it moves.
    if (isPooled || this.pool.endpoint.pooled) {
      this.pool.keepsConnection = true;
      return;
    }
    const group = this.groups.get(viewpoint) ?? { members: new Set(), survey: new RoundReading() };
    this.groups.set(viewpoint, group);
    group.members.add(this);
    this.membership = { group, viewpoint, oid: here.oid, revision: here.revision };
    this.pool.keepsConnection = lenderOf(group) === this;
  }
}
