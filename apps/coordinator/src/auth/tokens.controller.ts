import { Controller } from '@nestjs/common';
import { ROUTES, type InputOf, type IssuedToken, type TokenView } from '#api';
import { Actor, Caller, Endpoint, Input } from '../http/index.js';
import { SignInService } from './sign-in.service.js';
import { Token } from './token.entity.js';
import { TokensService, tokenView } from './tokens.service.js';

@Controller()
export class TokensController {
  constructor(
    private readonly tokens: TokensService,
    private readonly signIn: SignInService,
  ) {}

  @Endpoint(ROUTES.getSignIn)
  provider(): { provider: string | null } {
    return { provider: this.signIn.provider };
  }

  @Endpoint(ROUTES.beginSignIn)
  begin(): Promise<{ url: string; attempt: string }> {
    return this.signIn.begin();
  }

  @Endpoint(ROUTES.finishSignIn)
  finish(@Input() { body }: InputOf<'finishSignIn'>): Promise<IssuedToken> {
    return this.signIn.finish(body);
  }

  /** A token that an admin made outlives the tab in which it was used. */
  @Endpoint(ROUTES.signOut)
  async signOut(@Caller() token: Token, @Actor() actor: string): Promise<void> {
    if (token.isSession) await this.tokens.revoke(token.id, actor);
  }

  @Endpoint(ROUTES.whoAmI)
  whoAmI(@Caller() token: Token): TokenView {
    return tokenView(token);
  }

  @Endpoint(ROUTES.listTokens)
  list(): Promise<TokenView[]> {
    return this.tokens.list();
  }

  @Endpoint(ROUTES.createToken)
  create(@Input() { body }: InputOf<'createToken'>, @Actor() actor: string): Promise<IssuedToken> {
    return this.tokens.create(body, actor);
  }

  @Endpoint(ROUTES.revokeToken)
  revoke(@Input() { params }: InputOf<'revokeToken'>, @Actor() actor: string): Promise<TokenView> {
    return this.tokens.revoke(params.id, actor);
  }
}
