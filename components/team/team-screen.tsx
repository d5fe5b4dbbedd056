"use client";

import { useQuery } from "@tanstack/react-query";
import { type ReactNode, useState } from "react";
import type { Person, TokenInfo } from "@/server/types";
import { fetchJson } from "../client/api";
import { PageHeader, PanelPage } from "../ui/page";
import { ErrorState, Loading } from "../ui/states";
import { PeoplePanel } from "./people-panel";
import { type Secret, SecretDialog } from "./secret-dialog";
import { TokensPanel } from "./tokens-panel";

export function TeamScreen(): ReactNode {
  const [secret, setSecret] = useState<Secret>();
  const { data, error, refetch } = useQuery({
    queryKey: ["team"],
    queryFn: ({ signal }) =>
      Promise.all([
        fetchJson<{ users: Person[] }>("/api/v1/users", signal),
        fetchJson<{ tokens: TokenInfo[] }>("/api/v1/tokens", signal),
      ]),
  });
  return (
    <>
      <PageHeader title="Team" />
      {error ? (
        <ErrorState error={error} onRetry={refetch} />
      ) : data ? (
        <PanelPage label="Team">
          <PeoplePanel people={data[0].users} onSecret={setSecret} onChanged={() => void refetch()} />
          <TokensPanel tokens={data[1].tokens} onSecret={setSecret} onChanged={() => void refetch()} />
        </PanelPage>
      ) : (
        <Loading>Loading the team…</Loading>
      )}
      {secret && <SecretDialog secret={secret} onClose={() => setSecret(undefined)} />}
    </>
  );
}
