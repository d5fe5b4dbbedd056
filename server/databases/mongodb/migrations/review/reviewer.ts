import type { ReviewedStep, Reviewer } from "../../../../../contracts/review";
import type { MongoConnection } from "../../connection/connection";
import { stepOf } from "../classes";
import { parseCommands } from "../commands";
import { hazardsOf } from "./checks";
import { Forecast } from "./forecast";
import { TargetData } from "./target-data";

const NOTE =
  "Commands are checked against the data, not rehearsed. They run one by one, without a transaction.";

export function createReviewer(connection: MongoConnection): Reviewer {
  return {
    async review(scripts, options) {
      const data = new TargetData(connection, options);
      const forecast = new Forecast(data.database);
      const steps: ReviewedStep[][] = [];
      for (const script of scripts) {
        const reviewed: ReviewedStep[] = [];
        for (const command of parseCommands(script)) {
          const hazards = await hazardsOf(command, forecast, data);
          reviewed.push({
            ...stepOf(command),
            rehearsed: false,
            locks: [],
            rewrites: [],
            scans: [],
            hazards,
          });
        }
        steps.push(reviewed);
      }
      return { steps, changes: [], unrehearsedReason: null, notes: [NOTE], dataOnly: true };
    },
  };
}
