import type { MonitorState, Sample } from "../../../contracts/monitoring";

/** What every page is told: the diagnoses, and then the alerts that none of them explains. */
export function troublesIn({ diagnoses, alerts }: MonitorState): Sample["troubles"] {
  const unexplained = alerts.filter(({ cause }) => !diagnoses.some(({ key }) => key === cause));
  return [
    ...diagnoses.map(({ severity, title, effects }) => ({
      severity,
      title,
      effects: effects.map((effect) => effect.title),
    })),
    ...unexplained.map(({ title }) => ({ severity: "warn" as const, title })),
  ];
}
