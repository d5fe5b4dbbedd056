// Builds the target's schema in a scratch database. An object that fails becomes a gap, and the rest
// is built without it.
import type { Session } from "../connection/session";
import { type Action, type Fact, type Facts, keyOf, type StableId } from "../schema/delta";
import { EMPTY_FACTS, without, withoutGrants } from "../schema/facts";
import type { PostgresSchema } from "../schema/read-schema";
import { actionsBetween } from "../schema/scratch-server";
import { compareUnmodeled, readUnmodeled } from "../schema/unmodeled";
import { type Extra, readExtras, readPublications } from "./extras";
import { type Gap, gapFor, gapNamed } from "./gaps";
import type { RoleNames } from "./role-names";
import { NETWORK_EXTENSIONS } from "./seal";
import { readStandIn } from "./stand-ins";
import { inBatches, runWhatApplies, succeeds } from "./statements";
import type { TargetProfile } from "./target-profile";

/** Added after the tables, so that one that fails does not take its table with it. */
const LATE_KINDS = ["constraint", "index", "trigger", "rule", "policy", "eventTrigger"];

const DISARM_WRAPPERS = `DO $$ DECLARE name text; BEGIN
  FOR name IN SELECT fdwname FROM pg_catalog.pg_foreign_data_wrapper LOOP
    EXECUTE format('ALTER FOREIGN DATA WRAPPER %I NO HANDLER', name);
  END LOOP; END $$`;

interface Piece {
  sql: string;
  id?: StableId | undefined;
  label?: string;
}

function toPiece({ sql, produces, consumes }: Action): Piece {
  // With ONLY, the index of a partitioned table would be invalid, and on none of its partitions.
  const whole = sql.replace(/^(CREATE (?:UNIQUE )?INDEX \S+ ON) ONLY /, "$1 ");
  return { sql: whole, id: produces[0] ?? consumes[0] };
}

function withPayload(facts: Facts, change: (fact: Fact) => Fact["payload"] | undefined): Facts {
  const changed = facts.facts.map((fact) => ({
    ...fact,
    payload: { ...fact.payload, ...change(fact) },
  }));
  return { ...facts, facts: changed };
}

function earlyPartOf(all: Facts): Facts {
  const early = without(
    all,
    ({ id, parent }) => LATE_KINDS.includes(id.kind) && parent?.kind !== "domain",
  );
  return withPayload(early, ({ payload }) =>
    payload.replicaIdentity === "i" ? { replicaIdentity: "d", replicaIdentityIndex: null } : {},
  );
}

export class Builder {
  readonly gaps: Gap[] = [];
  /** The extensions that have a stand-in. */
  readonly imitated: string[] = [];
  /** These failed, and may succeed once more is built. */
  private waiting: Piece[] = [];
  private extras: Extra[] = [];
  private all: Facts;
  private early: Facts = EMPTY_FACTS;

  constructor(
    private readonly admin: Session,
    private readonly live: PostgresSchema,
    private readonly profile: TargetProfile,
    names: RoleNames,
  ) {
    const renamed = (role: string): string => (role === "PUBLIC" ? role : names.of(role));
    this.all = withPayload(withoutGrants(live), ({ id, payload }) =>
      id.kind === "policy" ? { roles: (payload.roles as string[]).map(renamed) } : {},
    );
  }

  async build(): Promise<void> {
    await this.buildTables();
    await this.buildRest();
  }

  private async buildTables(): Promise<void> {
    const { admin, live, profile } = this;
    await admin.run("SET check_function_bodies = off");
    if (live.unmodeled.length > 0) this.extras = await profile.read(readExtras);
    const foundation = await this.buildExtensions();
    // Before any materialized view can read a foreign table.
    await runWhatApplies(admin, [DISARM_WRAPPERS]);
    this.all = withPayload(this.all, ({ id }) => (id.kind === "fdw" ? { handler: null } : {}));
    this.leaveOutUncomputable();
    this.early = earlyPartOf(this.all);
    await this.run((await actionsBetween(foundation, this.early)).map(toPiece));
    await this.retry();
    await this.buildEmptyViews();
  }

  /** Keys, indexes, triggers, policies and publications. */
  private async buildRest(): Promise<void> {
    const { admin, profile } = this;
    await this.run((await actionsBetween(this.early, this.all)).map(toPiece));
    await this.run(await profile.read((target) => readPublications(target, profile.version)));
    await this.retry();
    for (const piece of this.waiting) await this.giveUp(piece);
    await this.findUncopied();
    await admin.run("RESET check_function_bodies");
  }

  /** Returns the schema as it then is. */
  private async buildExtensions(): Promise<Facts> {
    const foundation = without(this.all, ({ id }) => !["schema", "extension"].includes(id.kind));
    for (const piece of (await actionsBetween(EMPTY_FACTS, foundation)).map(toPiece)) {
      const name = piece.id?.kind === "extension" ? piece.id.name : undefined;
      if (name === undefined) await this.run([piece]);
      else if (NETWORK_EXTENSIONS.includes(name) || !(await succeeds(this.admin, piece.sql)))
        await this.imitate(name);
    }
    return foundation;
  }

  private async imitate(extension: string): Promise<void> {
    const { statements, names, columns } = await this.profile.read((target) =>
      readStandIn(target, extension),
    );
    await runWhatApplies(this.admin, statements);
    this.imitated.push(extension);
    this.gaps.push({
      label: `extension ${extension}`,
      names: [
        ["extension", extension],
        ...names.map((name) => [name]),
        ...columns.map(({ table, column }) => [table, column]),
      ],
      needs: [],
    });
  }

  /** A materialized view whose query cannot run here still has its columns and dependencies. */
  private async buildEmptyViews(): Promise<void> {
    for (const piece of this.waiting) {
      if (piece.id?.kind !== "materializedView") continue;
      if (!(await succeeds(this.admin, `${piece.sql.trim().replace(/;$/, "")} WITH NO DATA`)))
        continue;
      this.waiting = this.waiting.filter((other) => other !== piece);
      this.gaps.push({ ...gapFor(piece.id, this.live), needs: [] });
    }
  }

  /** Rows could not be loaded if a stand-in had to compute a column or an index entry. */
  private leaveOutUncomputable(): void {
    const users = this.live.edges
      .filter(({ to }) => to.kind === "extension" && this.imitated.includes(to.name))
      .map(({ from }) => keyOf(from));
    this.all = withPayload(this.all, ({ id, payload }) => {
      if (!payload.generatedExpr || !users.includes(keyOf(id))) return {};
      this.gaps.push(gapFor(id, this.live));
      return { generatedExpr: null };
    });
    const isLeftOut = ({ id }: Fact): boolean => id.kind === "index" && users.includes(keyOf(id));
    this.gaps.push(...this.all.facts.filter(isLeftOut).map(({ id }) => gapFor(id, this.live)));
    this.all = without(this.all, isLeftOut);
  }

  private async run(pieces: Piece[]): Promise<void> {
    for (const batch of inBatches(pieces)) {
      // One query is one round trip. Only if it fails are the pieces run one by one.
      if (batch.length > 1 && (await succeeds(this.admin, batch.map(({ sql }) => sql).join("\n;"))))
        continue;
      for (const piece of batch) if (!(await this.runOne(piece))) this.waiting.push(piece);
    }
  }

  private async runOne({ sql }: Piece): Promise<boolean> {
    if (await succeeds(this.admin, sql)) return true;
    // pg-delta does not know of the extras, and so cannot say when one is needed.
    const before = this.extras.length;
    this.extras = await this.failuresAmong(this.extras);
    return this.extras.length < before && succeeds(this.admin, sql);
  }

  private async failuresAmong<T extends Piece>(pieces: T[]): Promise<T[]> {
    const failed: T[] = [];
    for (const piece of pieces) if (!(await succeeds(this.admin, piece.sql))) failed.push(piece);
    return failed;
  }

  private async retry(): Promise<void> {
    const left = (): number => this.extras.length + this.waiting.length;
    for (let before = Infinity; left() > 0 && left() < before; ) {
      before = left();
      this.extras = await this.failuresAmong(this.extras);
      this.waiting = await this.failuresAmong(this.waiting);
    }
  }

  private async giveUp({ id, sql, label = "" }: Piece): Promise<void> {
    if (!id) return void this.gaps.push(gapNamed(label, label.replace(/^\w+ /, "")));
    if (id.kind === "comment" || id.kind === "acl") return;
    // The rows passed it on the target. Here it still checks the plan's own writes.
    if (id.kind === "constraint" && (await succeeds(this.admin, `${sql} NOT VALID`))) return;
    this.gaps.push(gapFor(id, this.live));
  }

  /** Whatever pg-delta leaves out, and the extras did not bring. */
  private async findUncopied(): Promise<void> {
    const { admin, live } = this;
    if (live.unmodeled.length === 0) return;
    await admin.run("BEGIN");
    const copied = await readUnmodeled(admin).finally(() => admin.rollBack());
    for (const { kind, object, change } of compareUnmodeled(copied, live.unmodeled)) {
      const definition = live.unmodeled.find((one) => one.object === object)?.definition ?? "";
      // The other settings of a column change only how it is stored.
      if (change === "removed" || (kind === "column setting" && !definition.includes("virtual")))
        continue;
      this.gaps.push(gapNamed(`${kind} ${object}`, object, definition));
    }
  }
}
