import { Controller } from '@nestjs/common';
import { ROUTES, type InputOf, type IssuedToken, type TokenView } from '#api';
import { Actor, Caller, Endpoint, Input } from '../http/index.js';
import { Token } from './token.entity.js';
import { TokensService, tokenView } from './tokens.service.js';

@Controller()
export class TokensController {
  constructor(private readonly tokens: TokensService) {}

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
