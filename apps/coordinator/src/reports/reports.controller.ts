import { Controller, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { REPORT_ROUTES, type RouteInput } from '#api';
import { resultCsv, runFileName } from '#report';
import { REPORT_POLICY, reportHtml } from '#report/html';
import { Endpoint, Input } from '../http/index.js';
import { ResultsService } from '../runs/results.service.js';

type ByRun = RouteInput<typeof REPORT_ROUTES.getReport>;

function asFile(reply: FastifyReply, type: string, fileName: string): void {
  reply.type(`${type}; charset=utf-8`).header('content-disposition', `attachment; filename="${fileName}"`);
}

@Controller()
export class ReportsController {
  constructor(private readonly results: ResultsService) {}

  @Endpoint(REPORT_ROUTES.getReport)
  async report(@Input() { params }: ByRun, @Res({ passthrough: true }) reply: FastifyReply): Promise<string> {
    const { result, provenance } = await this.results.get(params.id);
    const html = reportHtml(result, provenance);
    asFile(reply, 'text/html', runFileName(result.name, params.id, 'html'));
    reply.header('content-security-policy', REPORT_POLICY);
    return html;
  }

  @Endpoint(REPORT_ROUTES.getCsv)
  async csv(@Input() { params }: ByRun, @Res({ passthrough: true }) reply: FastifyReply): Promise<string> {
    const { result } = await this.results.get(params.id);
    asFile(reply, 'text/csv', runFileName(result.name, params.id, 'csv'));
    return resultCsv(result);
  }
}
