import * as z from 'zod';
import { API_PREFIX, fields, type Route } from '#api';
import { SOFTWARE_VERSION } from '#common';
import * as protocol from '#protocol';

type JsonSchema = z.core.JSONSchema.BaseSchema;

const provenanceSchema: z.ZodType<protocol.Provenance> = z.object({
  software: z.string(),
  createdAt: fields.time,
  planHash: fields.hash.optional(),
  dataHash: fields.hash.optional(),
  summaries: z.array(
    z.object({ study: z.string(), hash: fields.hash, site: z.string().optional(), keyId: z.string().optional() }),
  ),
  run: z.object({ id: fields.id, planVersion: fields.version }).optional(),
  checkpoint: z.object({ origin: z.string(), size: fields.count, root: fields.hash }).optional(),
});

/** What `protocolDocument` in `#api` refers to by name. */
const COMPONENTS: Record<string, z.ZodType> = {
  AgentState: protocol.agentStateSchema,
  DictionaryEntry: protocol.dictionaryEntrySchema,
  Error: fields.errorBodySchema,
  Membership: protocol.membershipSchema,
  Plan: protocol.planSchema,
  Provenance: provenanceSchema,
  Result: protocol.resultSchema,
  RotationRequest: protocol.rotationRequestSchema,
  SignedJoin: protocol.signedJoinSchema,
  SignedMessage: z.union([
    protocol.signedRequestSchema,
    protocol.signedWithdrawalSchema,
    protocol.signedReplySchema,
    protocol.signedDictionarySchema,
    protocol.signedHeartbeatSchema,
  ]),
  SignedReply: protocol.signedReplySchema,
  SignedRequest: protocol.signedRequestSchema,
};

const reference = (name: string): JsonSchema => ({ $ref: `#/components/schemas/${name}` });
const asJson = (schema: JsonSchema): object => ({ 'application/json': { schema } });

/** Always the input side, on which an object is open: later releases may add to a response. */
function jsonSchemaOf(schema: z.ZodType): JsonSchema {
  const { $schema, ...described } = z.toJSONSchema(schema, {
    io: 'input',
    unrepresentable: 'any',
    override: ({ jsonSchema }) => {
      if (typeof jsonSchema.protocolFormat === 'string')
        Object.assign(jsonSchema, reference(jsonSchema.protocolFormat));
      delete jsonSchema.protocolFormat;
    },
  });
  return described;
}

function parametersOf(place: 'path' | 'query', object?: z.ZodObject): object[] {
  const { properties = {}, required = [] } = object ? jsonSchemaOf(object) : {};
  return Object.entries(properties).map(([name, schema]) => ({
    name,
    in: place,
    required: required.includes(name),
    schema,
  }));
}

function operationOf(route: Route): object {
  const { method, path, access, summary, params, query, body, status = 200, response, produces } = route;
  const content = response ? asJson(jsonSchemaOf(response)) : produces && { [produces]: {} };
  return {
    operationId: method.toLowerCase() + path.replace(/\W+(\w)/g, (_match, letter: string) => letter.toUpperCase()),
    summary,
    description:
      typeof access === 'string'
        ? { public: 'Needs no token.', site: "For a site's agent." }[access]
        : `Roles: ${access.join(', ')}.`,
    tags: [path.split('/')[1]],
    security: access === 'public' ? [] : [{ [access === 'site' ? 'site' : 'token']: [] }],
    parameters: [...parametersOf('path', params), ...parametersOf('query', query)],
    requestBody: body && { required: true, content: asJson(jsonSchemaOf(body)) },
    responses: {
      [status]: { description: 'Success', content },
      default: { description: 'A refusal or a failure', content: asJson(reference('Error')) },
    },
  };
}

export function openApiDocument(routes: Route[]): object {
  const paths: Record<string, Record<string, object>> = {};
  for (const route of routes) {
    (paths[API_PREFIX + route.path.replace(/:(\w+)/g, '{$1}')] ??= {})[route.method.toLowerCase()] = operationOf(route);
  }
  return {
    openapi: '3.1.0',
    info: { title: 'Tributary coordinator', version: SOFTWARE_VERSION },
    paths,
    components: {
      securitySchemes: {
        token: { type: 'http', scheme: 'bearer' },
        site: { type: 'http', scheme: protocol.LINK_SCHEME },
      },
      schemas: Object.fromEntries(Object.entries(COMPONENTS).map(([name, schema]) => [name, jsonSchemaOf(schema)])),
    },
  };
}
