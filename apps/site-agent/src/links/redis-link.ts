import type { QueueAddress } from '#protocol';
import { Broker, replyJob, replyQueue, requestQueue } from '#queue';
import { heartbeatOf } from '../condition.js';
import type { SiteFolder } from '../site-folder.js';
import type { Link, LinkEvents } from './link.js';

const HEARTBEAT_MILLISECONDS = 15_000;

/** For a site that joined with a message of version 1, and has not moved. */
export function redisLink(site: SiteFolder, address: QueueAddress, events: LinkEvents): Link {
  const { siteId } = site.membership;
  let beating = false;
  // It never overlaps itself: while Redis is away, a call waits.
  async function beat(): Promise<void> {
    if (beating) return;
    beating = true;
    try {
      // Under one id, heartbeats do not pile up while no coordinator runs.
      await broker.send(replyQueue(siteId), 'heartbeat', 'heartbeat', heartbeatOf(site, events.state()), {
        attempts: 1,
      });
      events.onContact();
    } catch (error) {
      events.onError(error as Error);
    } finally {
      beating = false;
    }
  }

  const broker = new Broker(address, {
    onError: events.onError,
    onConnect() {
      events.onConnect();
      void beat();
    },
  });
  broker.work(requestQueue(siteId), ({ data }) => events.onMessage(data?.message));
  const timer = setInterval(beat, HEARTBEAT_MILLISECONDS);
  return {
    ready: broker.ready(),
    send: (message) => broker.send(replyQueue(siteId), ...replyJob(message), message),
    catchUp: async () => (await broker.queue(requestQueue(siteId)).getJobCountByTypes('waiting', 'active')) === 0,
    close() {
      clearInterval(timer);
      return broker.close();
    },
  };
}
