import { createContext } from 'preact';
import { useContext } from 'preact/hooks';
import { ApiError, auditClient, createClient, reportClient } from '#api';
import type { AuditClient, Client, ReportClient, Route, TokenView } from '#api';

export type Api = Client & { audit: AuditClient; reports: ReportClient };

export interface Session {
  token: string;
  me: TokenView;
  signOut(reason?: unknown): void;
}

export const SessionContext = createContext<Session | undefined>(undefined);

/** Where this page came from, which may be below a proxy's path. */
export const COORDINATOR_URL = new URL('.', location.href).href.replace(/\/$/, '');

export function connect(token?: string, signal?: AbortSignal): Api {
  const connection = { url: COORDINATOR_URL, token, signal };
  return { ...createClient(connection), audit: auditClient(connection), reports: reportClient(connection) };
}

export const isTokenRefused = (error: unknown): boolean => error instanceof ApiError && error.status === 401;

export function useSession(): Session {
  return useContext(SessionContext) as Session;
}

/** Whether the coordinator would let this user call a route. It only decides what is offered; the server enforces. */
export function useMay(): (route: Route) => boolean {
  const { role } = useSession().me;
  return ({ access }) => access === 'public' || (access !== 'site' && access.includes(role));
}
