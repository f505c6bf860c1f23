import { Controller } from '@nestjs/common';
import { ROUTES, type Dependents, type InputOf, type Invitation, type Receipt, type SiteView } from '#api';
import {
  rotationRequestSchema,
  signedJoinSchema,
  type DictionaryEntry,
  type Membership,
  type Signed,
  type SiteRequest,
  type Withdrawal,
} from '#protocol';
import { Store } from '../database/store.js';
import { Actor, checked, Endpoint, Input, jsonText, Refusal } from '../http/index.js';
import { outstandingAt } from '../runs/exchanges.repository.js';
import { REJECTIONS } from '../runs/rejections.js';
import { RepliesService } from '../runs/replies.service.js';
import { Dispatch } from '../runs/dispatch.js';
import { ContactsService } from './contacts.service.js';
import { DictionariesService } from './dictionaries.service.js';
import { EnrolmentService } from './enrolment.service.js';
import { QueueAccess } from './queue-access.js';
import { SiteProofs } from './site-proofs.js';
import { SitesService } from './sites.service.js';

@Controller()
export class SitesController {
  constructor(
    private readonly store: Store,
    private readonly sites: SitesService,
    private readonly enrolment: EnrolmentService,
    private readonly access: QueueAccess,
    private readonly dispatch: Dispatch,
    private readonly replies: RepliesService,
    private readonly dictionaries: DictionariesService,
    private readonly contacts: ContactsService,
    private readonly proofs: SiteProofs,
  ) {}

  @Endpoint(ROUTES.listSites)
  list(): Promise<SiteView[]> {
    return this.sites.list();
  }

  @Endpoint(ROUTES.inviteSite)
  invite(@Input() { body }: InputOf<'inviteSite'>, @Actor() actor: string): Promise<Invitation> {
    return this.sites.invite(body, actor);
  }

  @Endpoint(ROUTES.getSiteDependents)
  dependents(@Input() { params }: InputOf<'getSiteDependents'>): Promise<Dependents> {
    return this.sites.dependents(params.id);
  }

  @Endpoint(ROUTES.revokeSite)
  async revoke(@Input() { params }: InputOf<'revokeSite'>, @Actor() actor: string): Promise<SiteView> {
    const site = await this.sites.revoke(params.id, actor);
    this.proofs.forget();
    await this.access.apply();
    return site;
  }

  @Endpoint(ROUTES.join)
  async join(@Input() { body }: InputOf<'join'>): Promise<Membership> {
    const membership = await this.enrolment.join(checked(signedJoinSchema, body, 'body'));
    if (membership.queue) await this.access.apply();
    return membership;
  }

  @Endpoint(ROUTES.rotateKey)
  rotate(@Input() { body }: InputOf<'rotateKey'>): Promise<{ keyId: string }> {
    return this.enrolment.rotate(checked(rotationRequestSchema, body, 'body')).finally(() => this.proofs.forget());
  }

  @Endpoint(ROUTES.listSiteWithdrawals)
  async listWithdrawals(@Input() { params }: InputOf<'listSiteWithdrawals'>): Promise<Signed<Withdrawal>[]> {
    const site = await this.sites.get(params.id);
    return site.protocol > 1 ? this.dispatch.withdrawalsFor(site.id) : [];
  }

  @Endpoint(ROUTES.getSiteDictionary)
  async dictionary(
    @Input() { params }: InputOf<'getSiteDictionary'>,
  ): Promise<{ variables: DictionaryEntry[] | null }> {
    return { variables: await this.dictionaries.of((await this.sites.get(params.id)).id) };
  }

  @Endpoint(ROUTES.deliverDictionary)
  async deliverDictionary(
    @Input() { params, body }: InputOf<'deliverDictionary'>,
    @Actor() actor: string,
  ): Promise<void> {
    if (await this.dictionaries.receive((await this.sites.get(params.id)).id, body, actor)) return;
    throw new Refusal(422, 'bad-signature', "That is no dictionary signed by the site's current key.");
  }

  @Endpoint(ROUTES.deliverHeartbeat)
  async deliverHeartbeat(@Input() { params, body }: InputOf<'deliverHeartbeat'>): Promise<void> {
    if (await this.contacts.noteHeartbeat((await this.sites.get(params.id)).id, body)) return;
    throw new Refusal(422, 'bad-signature', "That is no heartbeat signed by the site's current key.");
  }

  @Endpoint(ROUTES.listSiteRequests)
  async listRequests(@Input() { params }: InputOf<'listSiteRequests'>): Promise<Signed<SiteRequest>[]> {
    const site = await this.sites.get(params.id);
    return (await outstandingAt(this.store.manager, site.id)).map(({ message }) => message);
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
}
