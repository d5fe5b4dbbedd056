// SQL that is assembled while it runs cannot be judged by its text. While such SQL may run, no
// stand-in is a superuser, so that PostgreSQL itself refuses it files, programs and subscriptions.
import type { Session } from "../connection/session";
import type { ParsedStatement } from "../migrations/parse-script";
import { quoteName } from "../sql";
import { Assemblers } from "./assemblers";
import { type Host, standInsOf } from "./host";
import { runWhatApplies } from "./statements";

const CAN_BE_SUPERUSER =
  "SELECT EXISTS (SELECT FROM pg_roles WHERE rolsuper AND pg_has_role($1::name, oid, 'MEMBER'))";

const HAS_ANY_ROLE =
  "SELECT EXISTS (SELECT FROM pg_roles WHERE rolname = ANY ($2) AND pg_has_role($1::name, oid, 'MEMBER'))";

/** This asks the server's newest state, and not the transaction's snapshot. */
const HAS_SERVER_RIGHTS = `
  SELECT bool_or(pg_catalog.pg_has_role(who, what, 'MEMBER'))
  FROM pg_catalog.unnest(ARRAY[session_user, current_user]) who,
    pg_catalog.unnest('{pg_execute_server_program,pg_read_server_files,pg_write_server_files}'::name[]) what`;

/** An open transaction of the plan may have altered the same role. */
const BRIEFLY = "SET LOCAL lock_timeout = 1000";

interface StandIn {
  name: string;
  isSuperuser: boolean;
  /** Those that it lacks, of the attributes that make up for being a superuser. */
  lacks: string[];
  memberOf: string[];
}

export class Restraint {
  /** The statements that make the superusers whole again. Undefined while they are. */
  private undo: string[] | undefined;

  private constructor(
    private readonly host: Host,
    private readonly assemblers: Assemblers,
    private readonly canBeSuperuser: boolean,
    /** The role is confined for good, and has lost rights that it has on the target. */
    readonly isConfined = false,
  ) {}

  /** `login` is the name that the migrating role has on the scratch server. */
  static async study(host: Host, scratch: Session, login: string): Promise<Restraint> {
    const assemblers = await Assemblers.find(scratch);
    const canBeSuperuser =
      host.isSuperuser &&
      (assemblers.runAsSuperuser || (await scratch.value(CAN_BE_SUPERUSER, [login])) === "t");
    return new Restraint(host, assemblers, canBeSuperuser);
  }

  /** For uploaded SQL, once `confine` has weakened these roles. */
  static async after(
    host: Host,
    scratch: Session,
    login: string,
    weakened: string[],
  ): Promise<Restraint> {
    const isConfined = (await scratch.value(HAS_ANY_ROLE, [login, weakened])) === "t";
    return new Restraint(host, await Assemblers.find(scratch), false, isConfined);
  }

  get isOn(): boolean {
    return this.undo !== undefined;
  }

  /** Call it before each statement. It gives false if the statement must not run. */
  async prepareFor(statement: ParsedStatement, session: Session): Promise<boolean> {
    if (!this.canBeSuperuser) return true;
    if (!this.assemblers.mayRunIn(statement)) {
      await this.release();
      return true;
    }
    this.undo ??= await this.demote();
    return (await session.value(HAS_SERVER_RIGHTS)) === "f";
  }

  /** In exchange, each superuser may act as every owner, and read and write every row. */
  private async demote(): Promise<string[]> {
    const { admin, isPrivate } = this.host;
    const attributes = isPrivate ? "BYPASSRLS CREATEROLE" : "BYPASSRLS";
    const roles = await admin.select<StandIn>(`
      SELECT rolname AS name, rolsuper AS "isSuperuser",
        array_remove(ARRAY[CASE WHEN NOT rolbypassrls THEN 'BYPASSRLS' END, CASE WHEN NOT rolcreaterole THEN 'CREATEROLE' END], NULL) AS lacks,
        ARRAY(SELECT pg_get_userbyid(roleid) FROM pg_auth_members WHERE member = r.oid) AS "memberOf"
      FROM pg_roles r WHERE ${standInsOf(this.host)}`);
    const wanted = ["pg_read_all_data", "pg_write_all_data", ...roles.map(({ name }) => name)];
    const steps = roles
      .filter(({ isSuperuser }) => isSuperuser)
      .flatMap(({ name, lacks, memberOf }) => {
        const role = quoteName(name);
        const taken = lacks.map((attribute) => `NO${attribute}`).join(" ");
        const grants = wanted.filter((one) => one !== name && !memberOf.includes(one));
        return [
          [`ALTER ROLE ${role} NOSUPERUSER ${attributes}`, `ALTER ROLE ${role} SUPERUSER ${taken}`],
          ...grants
            .map(quoteName)
            .map((one) => [`GRANT ${one} TO ${role}`, `REVOKE ${one} FROM ${role}`]),
        ];
      });
    await runWhatApplies(admin, [BRIEFLY, ...steps.map(([step = ""]) => step)]);
    return steps.map(([, undo = ""]) => undo);
  }

  private async release(): Promise<void> {
    if (this.undo) await runWhatApplies(this.host.admin, [BRIEFLY, ...this.undo]);
    this.undo = undefined;
  }
}
