import { Inject, Injectable } from '@nestjs/common';
import type { ClientAuth, Configuration } from 'openid-client';
import type { IssuedToken } from '#api';
import { networkFetch } from '#network';
import { CONFIG, type Config } from '../config.js';
import { Refusal } from '../http/index.js';
import { Log } from '../logging/log.js';
import { groupsOf, nameOf, roleOf, type Claims } from './sign-in-claims.js';
import { TokensService } from './tokens.service.js';

type Settings = NonNullable<Config['oidc']>;
type Library = typeof import('openid-client');

/** How far the provider's clock may be from ours. */
const CLOCK_TOLERANCE_SECONDS = 300;

/** The library keeps what the provider said in its error's fields, or in those of its cause. */
function withProvidersWords(error: unknown): Error {
  type Said = Partial<Record<'message' | 'code' | 'error' | 'error_description' | 'status', string>> & { cause?: Said };
  const said = error as Said;
  const challenge = (said.cause as { parameters?: Said }[] | undefined)?.[0]?.parameters;
  const parts = [said, said.cause, challenge].flatMap((one) => [
    one?.message,
    one?.status,
    one?.error,
    one?.error_description,
  ]);
  const message = [...new Set(parts.filter(Boolean))].join(': ').slice(0, 1000);
  return Object.assign(new Error(message), { code: said.cause?.code ?? said.code });
}

/** The secret goes in the body where that is offered, since some providers do not decode a Basic header as they should. */
function discover(client: Library, settings: Settings, { mayPost = true } = {}): Promise<Configuration> {
  const { issuer, clientId, clientSecret } = settings;
  const secrecy: ClientAuth = (server, ...request) => {
    const posts = mayPost && server.token_endpoint_auth_methods_supported?.includes('client_secret_post');
    const way = posts ? client.ClientSecretPost : client.ClientSecretBasic;
    return (clientSecret === undefined ? client.None() : way(clientSecret))(server, ...request);
  };
  return client.discovery(new URL(issuer), clientId, { [client.clockTolerance]: CLOCK_TOLERANCE_SECONDS }, secrecy, {
    [client.customFetch]: networkFetch() as never,
    timeout: 10,
    execute: issuer.startsWith('http:') ? [client.allowInsecureRequests] : [],
  });
}

/**
 * OpenID Connect's code flow with PKCE. The browser keeps the attempt's secrets in its tab, so any coordinator can
 * finish what another began, and no cookie is needed.
 */
@Injectable()
export class SignInService {
  private discovered?: Promise<Configuration>;

  constructor(
    @Inject(CONFIG) private readonly config: Config,
    private readonly tokens: TokensService,
    private readonly log: Log,
  ) {}

  get provider(): string | null {
    return this.config.oidc ? new URL(this.config.oidc.issuer).host : null;
  }

  async begin(): Promise<{ url: string; attempt: string }> {
    const [client, provider] = await this.connect();
    const [state, nonce, verifier] = [client.randomState(), client.randomNonce(), client.randomPKCECodeVerifier()];
    const url = client.buildAuthorizationUrl(provider, {
      redirect_uri: this.returnUrl.href,
      scope: this.settings.scopes,
      state,
      nonce,
      code_challenge: await client.calculatePKCECodeChallenge(verifier),
      code_challenge_method: 'S256',
    });
    return { url: url.href, attempt: [state, nonce, verifier].join(' ') };
  }

  async finish({ query, attempt }: { query: string; attempt: string }): Promise<IssuedToken> {
    const { settings } = this;
    const claims = await this.claimsFrom(query, attempt);
    const groups = groupsOf(claims, settings.groupsClaim);
    const role = roleOf(groups, settings);
    const name = nameOf(claims);
    if (!role || !name) {
      this.log.warn({ person: name, groups, claims: Object.keys(claims) }, 'a person signed in, and has no role');
      throw new Refusal(
        403,
        'no-role',
        `${name ?? 'You'} signed in, but none of the groups in the claim "${settings.groupsClaim}" has a role here. Ask an admin.`,
      );
    }
    return this.tokens.startSession(
      { name, role, issuer: settings.issuer, subject: String(claims.sub) },
      settings.sessionHours,
    );
  }

  private get settings(): Settings {
    if (this.config.oidc) return this.config.oidc;
    throw new Refusal(404, 'no-provider', 'This coordinator has no OpenID Connect provider. Use a token.');
  }

  private get returnUrl(): URL {
    return new URL(this.settings.publicUrl.replace(/\/*$/, '/'));
  }

  private async claimsFrom(query: string, attempt: string): Promise<Claims> {
    const [client, provider] = await this.connect();
    const [expectedState, expectedNonce = '', pkceCodeVerifier = ''] = attempt.split(' ');
    const checks = { expectedState, expectedNonce, pkceCodeVerifier, idTokenExpected: true };
    const returned = Object.assign(this.returnUrl, { search: query });
    try {
      const grant = await client.authorizationCodeGrant(provider, returned, checks).catch(async (error: unknown) => {
        // A provider that offers both ways of giving the secret may hold a client to the one that it registered.
        const { status, error: code } = error as { status?: number; error?: string };
        if (status !== 401 && code !== 'invalid_client') throw error;
        return client.authorizationCodeGrant(
          await discover(client, this.settings, { mayPost: false }),
          returned,
          checks,
        );
      });
      const claims = grant.claims() as Claims & { sub: string };
      const isWhole = claims.email !== undefined && groupsOf(claims, this.settings.groupsClaim).length > 0;
      if (isWhole || !provider.serverMetadata().userinfo_endpoint) return claims;
      const more = await client.fetchUserInfo(provider, grant.access_token, claims.sub).catch((error: unknown) => {
        this.log.warn({ reason: withProvidersWords(error).message }, 'no userinfo, so the ID token is used alone');
      });
      return { ...more, ...claims };
    } catch (error) {
      this.log.trouble('a sign-in failed', withProvidersWords(error));
      throw new Refusal(
        401,
        'sign-in-failed',
        "The provider did not confirm the sign-in. Try again; the coordinator's log has the reason.",
      );
    }
  }

  /** The provider is first asked when someone signs in, so the coordinator starts without it. */
  private async connect(): Promise<[Library, Configuration]> {
    const { settings } = this;
    const client = await import('openid-client');
    this.discovered ??= discover(client, settings);
    try {
      return [client, await this.discovered];
    } catch (error) {
      this.discovered = undefined;
      this.log.trouble('could not reach the OpenID Connect provider', withProvidersWords(error));
      throw new Refusal(
        502,
        'provider-unreachable',
        `The provider at ${this.provider} does not answer as one. Tokens still work.`,
      );
    }
  }
}
