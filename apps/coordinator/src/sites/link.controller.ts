import { Controller } from '@nestjs/common';
import { ROUTES, type InputOf, type OfferedResult, type OwnResult, type RouteResponse } from '#api';
import type { Membership } from '#protocol';
import { CallingSite, Endpoint, Input, Refusal } from '../http/index.js';
import { OwnResults } from '../runs/own-results.service.js';
import { EnrolmentService } from './enrolment.service.js';
import { LinkService } from './link.service.js';
import { QueueAccess } from './queue-access.js';
import { SiteProofs, type ProvenSite } from './site-proofs.js';

function polling({ id, link }: ProvenSite): string {
  if (link === 'https') return id;
  throw new Refusal(409, 'not-moved', 'The coordinator does not know this site to poll. Run "tributary site move".');
}

@Controller()
export class LinkController {
  constructor(
    private readonly link: LinkService,
    private readonly enrolment: EnrolmentService,
    private readonly access: QueueAccess,
    private readonly proofs: SiteProofs,
    private readonly results: OwnResults,
  ) {}

  @Endpoint(ROUTES.pollLink)
  poll(
    @Input() { body }: InputOf<'pollLink'>,
    @CallingSite() site: ProvenSite,
  ): Promise<RouteResponse<typeof ROUTES.pollLink>> {
    return this.link.poll(polling(site), body);
  }

  @Endpoint(ROUTES.sendOnLink)
  send(@Input() { body }: InputOf<'sendOnLink'>, @CallingSite() site: ProvenSite): Promise<void> {
    return this.link.relay(polling(site), body);
  }

  @Endpoint(ROUTES.listOwnResults)
  listResults(@CallingSite() site: ProvenSite): Promise<OfferedResult[]> {
    return this.results.list(site.id);
  }

  @Endpoint(ROUTES.getOwnResult)
  result(@Input() { params }: InputOf<'getOwnResult'>, @CallingSite() site: ProvenSite): Promise<OwnResult> {
    return this.results.get(site.id, params.id);
  }

  @Endpoint(ROUTES.moveToLink)
  async move(@CallingSite() site: ProvenSite): Promise<Membership> {
    const membership = await this.enrolment.move(site.id);
    this.proofs.forget();
    await this.access.apply();
    return membership;
  }
}
