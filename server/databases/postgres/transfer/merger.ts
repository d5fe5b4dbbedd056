import type { ImportRequest } from "../../../../contracts/transfer";
import { IDENTITY_DEFAULT, type PostgresColumn } from "../catalog/column-types";
import type { Relation } from "../catalog/relation";
import type { Session } from "../connection/session";
import { quoteName, quoteTable, quoteValue } from "../sql";
import type { FedColumn } from "./sequences";
import { isAbsent, STAGED, type Staged, stagedName } from "./staging";

export interface MergePlan {
  relation: Relation;
  columns: PostgresColumn[];
  request: ImportRequest;
  staged: Staged;
  fed: FedColumn[];
  /** Other tables inherit from it, and are not its partitions. */
  isParent: boolean;
}

export interface Merged {
  inserted: number;
  updated: number;
}

/** Moves staged rows into the table. In its SQL, `s` is a staged row and `t` one of the table's. */
export class Merger {
  readonly table: string;
  /** A parent's key says nothing about its children's rows, so they are never matched. */
  readonly ownRows: string;

  constructor(
    private readonly session: Session,
    readonly plan: MergePlan,
  ) {
    this.table = quoteTable(plan.relation);
    this.ownRows = plan.isParent ? `ONLY ${this.table}` : this.table;
  }

  staged(name: string): string {
    return `s.${stagedName(this.plan.request.columns.indexOf(name))}`;
  }

  private matches(key: string[]): string {
    const equalities = this.plan.columns
      .filter(({ name }) => key.includes(name))
      .map(({ name, traits: { operatorSchema, cast } }) => {
        const sides = [`t.${quoteName(name)}`, this.staged(name)].map((side) =>
          cast ? `${side}::${cast}` : side,
        );
        return sides.join(operatorSchema ? ` OPERATOR(${operatorSchema}.=) ` : " = ");
      });
    return equalities.join(" AND ");
  }

  existsIn(rows: string, key: string[]): string {
    return `EXISTS (SELECT FROM ${rows} t WHERE ${this.matches(key)})`;
  }

  async countStaged(condition: string): Promise<number> {
    return Number(await this.session.value(`SELECT count(*) FROM ${STAGED} s WHERE ${condition}`));
  }

  private hasEmptyDefaults({ name }: PostgresColumn, index: number): boolean {
    return (
      this.plan.staged.withNull.has(index) && this.plan.request.defaultedWhenEmpty.includes(name)
    );
  }

  /**
   * A sequence may lag behind the ids of the table or the file. It is not moved yet, since a
   * rollback would not undo that, so the ids are counted on from the furthest one instead.
   */
  private nextId({ column, sequence, rises, increment }: FedColumn, isNeeded: string): string {
    const furthest = rises ? "greatest" : "least";
    const extreme = rises ? "max" : "min";
    const inTable = `(SELECT ${extreme}(${quoteName(column)}) FROM ${this.table})`;
    const inFile = `(SELECT ${extreme}(${this.staged(column)}) FROM ${STAGED} s)`;
    const turn = `count(*) FILTER (WHERE ${isNeeded}) OVER (ORDER BY s.place)`;
    return `${furthest}(nextval(${quoteValue(sequence)}), ${furthest}(${inTable}, ${inFile}) + ${turn} * ${increment})`;
  }

  /** The word DEFAULT cannot stand in a SELECT, so the default's own expression does. */
  private newValue(column: PostgresColumn, index: number): string {
    const given = this.staged(column.name);
    const isEmptyDefaulted = this.hasEmptyDefaults(column, index);
    if (column.default === null || (!isEmptyDefaulted && !this.plan.staged.withAbsent.has(index)))
      return given;
    const isNeeded = isEmptyDefaulted ? `${given} IS NOT DISTINCT FROM NULL` : isAbsent(index);
    const fed = this.plan.fed.find((one) => one.column === column.name);
    if (!fed && column.default === IDENTITY_DEFAULT) return given;
    const fallback = fed ? this.nextId(fed, isNeeded) : column.default;
    return `CASE WHEN ${isNeeded} THEN (${fallback})::${column.type} ELSE ${given} END`;
  }

  private assignments(): string[] {
    const { columns, request, staged } = this.plan;
    return columns.flatMap(({ name, generated }, index) => {
      if (generated || request.key.includes(name)) return [];
      const kept = `CASE WHEN ${isAbsent(index)} THEN t.${quoteName(name)} ELSE ${this.staged(name)} END`;
      return `${quoteName(name)} = ${staged.withAbsent.has(index) ? kept : this.staged(name)}`;
    });
  }

  private async update(within: string): Promise<number> {
    const assignments = this.assignments().join(", ");
    if (!assignments) return 0;
    const { affected } = await this.session.run(
      `UPDATE ${this.ownRows} t SET ${assignments} FROM ${STAGED} s
       WHERE ${within} AND ${this.matches(this.plan.request.key)}`,
    );
    return affected;
  }

  private async insert(within: string): Promise<number> {
    const { columns, request } = this.plan;
    const isNew =
      request.onConflict === "update" ? ` AND NOT ${this.existsIn(this.ownRows, request.key)}` : "";
    const { affected } = await this.session.run(
      `INSERT INTO ${this.table} (${columns.map(({ name }) => quoteName(name)).join(", ")}) OVERRIDING SYSTEM VALUE
       SELECT ${columns.map((column, index) => this.newValue(column, index)).join(", ")} FROM ${STAGED} s
       WHERE ${within}${isNew} ORDER BY s.place${request.onConflict === "skip" ? " ON CONFLICT DO NOTHING" : ""}`,
    );
    return affected;
  }

  /**
   * An update goes first and apart, so that a file of only some columns can change rows that exist.
   */
  async merge(from: number, to: number): Promise<Merged> {
    const within = `s.place >= ${from} AND s.place < ${to}`;
    const updated = this.plan.request.onConflict === "update" ? await this.update(within) : 0;
    const inserted = await this.insert(within);
    await this.session.run("SET CONSTRAINTS ALL IMMEDIATE");
    return { inserted, updated };
  }

  /** Where what is stored is not what the file says. */
  notes(): string[] {
    const { columns, request } = this.plan;
    const defaulted = columns
      .filter((column, index) => this.hasEmptyDefaults(column, index))
      .map(({ name }) => `Where ${name} is empty, a new row takes the column's default.`);
    const fixed = columns
      .filter(
        ({ name, generated }) =>
          request.onConflict === "update" && generated && !request.key.includes(name),
      )
      .map(({ name }) => `Existing rows keep their ${name}, because the database generates it.`);
    return [...defaulted, ...fixed];
  }
}
