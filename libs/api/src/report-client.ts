import { send, type Connection } from './connection.js';
import { REPORT_ROUTES } from './routes/reports.js';

/** Each gives the text of a file. */
export interface ReportClient {
  html(runId: string): Promise<string>;
  csv(runId: string): Promise<string>;
}

/** `Response.text` would drop the byte-order mark by which Excel knows UTF-8. */
async function wholeText(response: Promise<Response>): Promise<string> {
  return new TextDecoder('utf-8', { ignoreBOM: true }).decode(await (await response).arrayBuffer());
}

export function reportClient(connection: Connection): ReportClient {
  return {
    html: (id) => wholeText(send(connection, REPORT_ROUTES.getReport, { params: { id } })),
    csv: (id) => wholeText(send(connection, REPORT_ROUTES.getCsv, { params: { id } })),
  };
}
