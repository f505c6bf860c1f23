import { Inject, Injectable } from '@nestjs/common';
import type { Configuration } from 'openid-client';
import { fields, ROLES, type IssuedToken } from '#api';
import { networkFetch } from '#network';
import { CONFIG, type Config } from '../config.js';
import { Refusal } from '../http/index.js';
import { Log } from '../logging/log.js';
import { TokensService } from './tokens.service.js';

type Claims = Record<string, unknown>;

/** A claim by its name, or by a path such as `realm_access.roles`. */
function claimAt(claims: Claims, path: string): unknown {
  return claims[path] ?? path.split('.').reduce((value: unknown, key) => (value as Claims | undefined)?.[key], claims);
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
    const groups = [claimAt(claims, settings.groupsClaim)].flat();
    const role = ROLES.find((candidate) => settings[candidate].some((group) => groups.includes(group)));
    const email = claims.email_verified === false ? undefined : claims.email;
    const name = [email, claims.preferred_username, claims.sub].find((one) => fields.name.safeParse(one).success) as
      string | undefined;
    if (!role || !name) {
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

  private get settings(): NonNullable<Config['oidc']> {
    if (this.config.oidc) return this.config.oidc;
    throw new Refusal(404, 'no-provider', 'This coordinator has no OpenID Connect provider. Use a token.');
  }

  private get returnUrl(): URL {
    return new URL(this.settings.publicUrl.replace(/\/*$/, '/'));
  }

  private async claimsFrom(query: string, attempt: string): Promise<Claims> {
    const [client, provider] = await this.connect();
    const [expectedState, expectedNonce = '', pkceCodeVerifier = ''] = attempt.split(' ');
    try {
      const returned = Object.assign(this.returnUrl, { search: query });
      const grant = await client.authorizationCodeGrant(provider, returned, {
        expectedState,
        expectedNonce,
        pkceCodeVerifier,
        idTokenExpected: true,
      });
      const claims = grant.claims() as Claims & { sub: string };
      const isWhole = claims.email !== undefined && claimAt(claims, this.settings.groupsClaim) !== undefined;
      if (isWhole || !provider.serverMetadata().userinfo_endpoint) return claims;
      return { ...(await client.fetchUserInfo(provider, grant.access_token, claims.sub)), ...claims };
    } catch (error) {
      this.log.trouble('a sign-in failed', error);
      throw new Refusal(
        401,
        'sign-in-failed',
        "The provider did not confirm the sign-in. Try again; the coordinator's log has the reason.",
      );
    }
  }

  /** The provider is first asked when someone signs in, so the coordinator starts without it. */
  private async connect(): Promise<[typeof import('openid-client'), Configuration]> {
    const { issuer, clientId, clientSecret } = this.settings;
    const client = await import('openid-client');
    const secrecy = clientSecret === undefined ? client.None() : client.ClientSecretBasic(clientSecret);
    this.discovered ??= client.discovery(new URL(issuer), clientId, undefined, secrecy, {
      [client.customFetch]: networkFetch() as never,
      timeout: 10,
      execute: issuer.startsWith('http:') ? [client.allowInsecureRequests] : [],
    });
    try {
      return [client, await this.discovered];
    } catch (error) {
      this.discovered = undefined;
      this.log.trouble('could not reach the OpenID Connect provider', error);
      throw new Refusal(
        502,
        'provider-unreachable',
        `The provider at ${this.provider} does not answer as one. Tokens still work.`,
      );
    }
  }
}
