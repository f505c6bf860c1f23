import { Controller } from '@nestjs/common';
import { ROUTES, type DeadLetterView, type InputOf } from '#api';
import { Actor, Endpoint, Input, Refusal } from '../http/index.js';
import { WebhooksService } from '../webhooks/webhooks.service.js';
import { DeadLettersService } from './dead-letters.service.js';

@Controller()
export class DeadLettersController {
  constructor(
    private readonly deadLetters: DeadLettersService,
    private readonly webhooks: WebhooksService,
  ) {}

  @Endpoint(ROUTES.listDeadLetters)
  list(@Input() { query }: InputOf<'listDeadLetters'>): Promise<DeadLetterView[]> {
    return this.deadLetters.list(query);
  }

  @Endpoint(ROUTES.retryDeadLetter)
  retry(@Input() { params }: InputOf<'retryDeadLetter'>, @Actor() actor: string): Promise<void> {
    return this.deadLetters.dismiss(params.id, actor, (tx, { deliveryId }) => {
      if (deliveryId !== null) return this.webhooks.revive(tx, deliveryId);
      throw new Refusal(409, 'not-retryable', 'Only a webhook can be sent again. For anything else, start a new run.');
    });
  }

  @Endpoint(ROUTES.dismissDeadLetter)
  dismiss(@Input() { params }: InputOf<'dismissDeadLetter'>, @Actor() actor: string): Promise<void> {
    return this.deadLetters.dismiss(params.id, actor);
  }
}
