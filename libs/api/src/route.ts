import type { z } from 'zod';

export const API_PREFIX = '/api/v1';

export const ROLES = ['admin', 'analyst', 'auditor'] as const;
export type Role = (typeof ROLES)[number];

/** The roles that may call a route; `site` for an agent with its key; or `public` where nothing is needed. */
export type Access = readonly Role[] | 'site' | 'public';

export const ADMINS: Access = ['admin'];
export const ANALYSTS: Access = ['admin', 'analyst'];

/** One definition serves the controller, the OpenAPI document and the client. */
export interface Route {
  method: 'GET' | 'POST' | 'PATCH' | 'DELETE';
  /** Below `API_PREFIX`, with `:name` for each of `params`. */
  path: string;
  access: Access;
  summary: string;
  params?: z.ZodObject;
  query?: z.ZodObject;
  body?: z.ZodType;
  /** The body may be as large as a plan or a summary. */
  largeBody?: boolean;
  /** 200 unless given. */
  status?: number;
  response?: z.ZodType;
  /** The media type of a response that `response` does not describe. */
  produces?: string;
}

type Part = 'params' | 'query' | 'body';

/** What a caller passes. */
export type RouteArguments<R extends Route> = { [P in Part & keyof R]: z.input<R[P]> };
/** What a handler receives: checked, with defaults filled in. */
export type RouteInput<R extends Route> = { [P in Part & keyof R]: z.output<R[P]> };
export type RouteResponse<R extends Route> = R extends { response: z.ZodType } ? z.output<R['response']> : undefined;
