"use client";

import { useQuery } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import type { Person, TokenInfo } from "@/contracts/team";
import { fetchJson } from "../client/api";
import { PageHeader, PanelPage } from "../ui/page";
import { ErrorState, Loading, Notice } from "../ui/states";
import { ConnectionsPanel } from "./connections-panel";
import { PeoplePanel } from "./people-panel";
import { type Secret, SecretDialog } from "./secret-dialog";
import { TemporaryRolesPanel } from "./temporary-roles-panel";
import { TokensPanel } from "./tokens-panel";

export function TeamScreen(): ReactNode {
  const [secret, setSecret] = useState<Secret>();
  const { data, error, refetch } = useQuery({
    queryKey: ["team"],
    async queryFn({ signal }) {
      const [{ users, warnings }, { tokens, warnings: more }] = await Promise.all([
        fetchJson<{ users: Person[]; warnings: string[] }>("/api/v1/users", signal),
        fetchJson<{ tokens: TokenInfo[]; warnings: string[] }>("/api/v1/tokens", signal),
      ]);
      return { people: users, tokens, warnings: [...new Set([...warnings, ...more])] };
    },
  });
  const handlers = { onSecret: setSecret, onChanged: () => void refetch() };
  return (
    <>
      <PageHeader title="Team" />
      {error && <ErrorState error={error} onRetry={refetch} />}
      {!error && !data && <Loading>Loading the team…</Loading>}
      {!error && data && (
        <PanelPage label="Team">
          {data.warnings.map((warning) => (
            <Notice key={warning} tone="warn" title={warning} />
          ))}
          <PeoplePanel {...data} {...handlers} />
          <TemporaryRolesPanel
            holders={[
              ...data.people.map(({ email }) => email),
              ...data.tokens.flatMap(({ name, state }) =>
                state === "active" ? `token:${name}` : [],
              ),
            ]}
          />
          <TokensPanel {...data} {...handlers} />
          <ConnectionsPanel />
        </PanelPage>
      )}
      {secret && <SecretDialog secret={secret} onClose={() => setSecret(undefined)} />}
    </>
  );
}
