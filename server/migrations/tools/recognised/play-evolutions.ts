import { SQL_DIALECTS } from "../../../../contracts/dialects";
import type { MigrationTool } from "../tool";

export const playEvolutions: MigrationTool = {
  name: "Play Evolutions",
  dialects: SQL_DIALECTS,
  folders: ["conf/evolutions/default"],
  directions: { up: /^--[\s-]*!Ups/, down: /^--[\s-]*!Downs/ },
  ledgers: [{ table: "play_evolutions", versionIn: "id", unfinished: { state: /^applying/ } }],
};
