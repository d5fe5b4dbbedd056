import { z } from "zod";
import { StudioError } from "../base/errors";
import { postToWebhook, webhookFor } from "../monitoring/alerts/webhook";
import { monitorOf } from "../monitoring/monitor";
import { databaseInput, defineOperation } from "./operation";
import { atLeader } from "./owning-replica";

export const readAlerts = defineOperation({
  owningReplica: atLeader("alerts.read"),
  permission: "read",
  showsQueries: true,
  input: databaseInput,
  run({ database }, { studio, getDatabase }) {
    // The URL is a secret.
    const { webhookUrl: _, ...limits } = studio.project.alerts;
    return {
      alerts: monitorOf(getDatabase(database)).alerts.history,
      ...limits,
      hasWebhook: webhookFor(studio, database) !== undefined,
    };
  },
});

export const testWebhook = defineOperation({
  permission: "configure",
  scope: "studio",
  input: z.object({ database: z.string().optional() }),
  async run({ database }, { studio, getDatabase }) {
    const webhookUrl = webhookFor(studio, database && getDatabase(database).settings.name);
    const failure = webhookUrl
      ? await postToWebhook(webhookUrl, "A test from Sluice Studio. Alerts will arrive here.")
      : { problem: "None is configured." };
    if (!failure) return { sent: true };
    throw new StudioError({
      code: "invalid_config",
      message: "The webhook did not take the message.",
      why: failure.problem,
      fix: "Check alerts.webhookUrl in the config, or STUDIO_ALERT_WEBHOOK.",
    });
  },
  audit: { action: "webhook.test" },
});
