export const INCIDENT_NAMES = ["saturation", "leak", "lock"] as const;

export type IncidentName = (typeof INCIDENT_NAMES)[number];
