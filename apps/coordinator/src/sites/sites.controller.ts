import { Controller } from '@nestjs/common';
import { ROUTES, type InputOf, type Invitation, type Receipt, type SiteView } from '#api';
import { rotationRequestSchema, signedJoinSchema, type Membership, type Signed, type SiteRequest } from '#protocol';
import { Actor, checked, Endpoint, Input, jsonText, Refusal } from '../http/index.js';
import { Log } from '../logging/log.js';
import { REJECTIONS } from '../runs/rejections.js';
import { RepliesService } from '../runs/replies.service.js';
import { Dispatch } from '../runs/dispatch.js';
import { EnrolmentService } from './enrolment.service.js';
import { QueueAccess } from './queue-access.js';
import { SitesService } from './sites.service.js';

const QUEUE_ACCESS_WAIT_MS = 2000;

@Controller()
export class SitesController {
  constructor(
    private readonly sites: SitesService,
    private readonly enrolment: EnrolmentService,
    private readonly access: QueueAccess,
    private readonly dispatch: Dispatch,
    private readonly replies: RepliesService,
    private readonly log: Log,
  ) {}

  @Endpoint(ROUTES.listSites)
  list(): Promise<SiteView[]> {
    return this.sites.list();
  }

  @Endpoint(ROUTES.inviteSite)
  invite(@Input() { body }: InputOf<'inviteSite'>, @Actor() actor: string): Promise<Invitation> {
    return this.sites.invite(body, actor);
  }

  @Endpoint(ROUTES.revokeSite)
  async revoke(@Input() { params }: InputOf<'revokeSite'>, @Actor() actor: string): Promise<SiteView> {
    const site = await this.sites.revoke(params.id, actor);
    await this.applyQueueAccess();
    return site;
  }

  @Endpoint(ROUTES.join)
  async join(@Input() { body }: InputOf<'join'>): Promise<Membership> {
    const membership = await this.enrolment.join(checked(signedJoinSchema, body, 'body'));
    await this.applyQueueAccess();
    return membership;
  }

  @Endpoint(ROUTES.rotateKey)
  rotate(@Input() { body }: InputOf<'rotateKey'>): Promise<{ keyId: string }> {
    return this.enrolment.rotate(checked(rotationRequestSchema, body, 'body'));
  }

  @Endpoint(ROUTES.listSiteRequests)
  async listRequests(@Input() { params }: InputOf<'listSiteRequests'>): Promise<Signed<SiteRequest>[]> {
    const site = await this.sites.get(params.id);
    return (await this.dispatch.outstandingAt(site.id)).map(({ message }) => message);
  }

  @Endpoint(ROUTES.deliverReply)
  async deliver(@Input() { params, body }: InputOf<'deliverReply'>, @Actor() actor: string): Promise<Receipt> {
    const site = await this.sites.get(params.id);
    const outcome = await this.replies.receive(site.id, jsonText(body), actor);
    if (outcome !== 'recorded' && outcome !== 'reissued' && outcome !== 'duplicate') {
      throw new Refusal(422, outcome, `The reply is rejected. ${REJECTIONS[outcome]}`);
    }
    return { outcome, runId: body.payload.runId, study: body.payload.study };
  }

  /** Credentials work, or stop working, by the time of the answer. If Redis is away, the sweep catches up. */
  private applyQueueAccess(): Promise<void> {
    return new Promise((resolve) => {
      setTimeout(resolve, QUEUE_ACCESS_WAIT_MS).unref();
      this.log.unattended('update the Redis users', this.access.reconcile().finally(resolve));
    });
  }
}
