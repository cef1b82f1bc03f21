// What the commands that change a campaign share.
import { cancelCampaign, pauseCampaign } from '../../engine/campaigns/control.js';
import { readStanding } from '../../engine/campaigns/standing.js';
import type { Campaign } from '../../store/campaigns/campaigns.js';
import type { Store } from '../../store/store.js';
import { makeRoom, readStoreConfig, withCampaign } from '../context.js';
import type { CommonFlags } from '../flags.js';
import { answer, describeSummary, say } from '../output.js';

/** Changes the named campaign, and prints how it stands with whatever `change` resolves to. */
export async function steer(
  flags: CommonFlags & { name: string },
  change: (store: Store, campaign: Campaign) => Promise<unknown>,
): Promise<void> {
  await withCampaign((await readStoreConfig(flags)).store, flags.name, async (store, campaign) => {
    const extra = await change(store, campaign);
    const summary = await readStanding(store, campaign.id);
    answer(flags, Object.assign(summary, extra), describeSummary(summary));
  });
}

/** Pauses or cancels the named campaign, unless it has finished. */
export async function halt(flags: CommonFlags & { name: string }, how: 'pause' | 'cancel'): Promise<void> {
  await makeRoom((await readStoreConfig(flags)).store);
  return steer(flags, async (store, campaign) => {
    // The API adds to its campaigns, so holding an empty one has a use.
    if (campaign.kind === 'file' && (await readStanding(store, campaign.id)).status === 'finished') {
      return say(`${campaign.name} has finished: there is nothing to ${how}.`);
    }
    if (campaign.spec.series)
      say(
        'Warning: the next list of this series sends again. To prevent that, stop the job that imports it.',
      );
    return (how === 'pause' ? pauseCampaign : cancelCampaign)(store, campaign);
  });
}
