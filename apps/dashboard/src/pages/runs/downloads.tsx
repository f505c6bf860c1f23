import type { VNode } from 'preact';
import { runFileName } from '#report';
import { DownloadButton } from '../../parts/action-button.js';

interface DownloadProps {
  id: string;
  planName: string;
}

export function BundleButton({ id, planName }: DownloadProps): VNode {
  return (
    <DownloadButton fileName={runFileName(planName, id, 'bundle.json')} content={(api) => api.audit.bundle(id)}>
      Evidence bundle
    </DownloadButton>
  );
}

export function Downloads({ id, planName }: DownloadProps): VNode {
  return (
    <div class="actions" role="group" aria-label="Download">
      <DownloadButton fileName={runFileName(planName, id, 'html')} content={(api) => api.reports.html(id)}>
        Report
      </DownloadButton>
      <DownloadButton fileName={runFileName(planName, id, 'csv')} content={(api) => api.reports.csv(id)}>
        CSV
      </DownloadButton>
      <BundleButton id={id} planName={planName} />
    </div>
  );
}
