// The `prune` command: removes what is older than the operator keeps.
import { defineCommand, durationFlag, text, toggle } from '../flags.js';
import { answer, plural } from '../output.js';

export const prune = defineCommand()({
  command: 'prune',
  describe: 'Remove old campaigns and replies, and free their space; opt-outs stay',
  flags: {
    'older-than': text('How long a finished campaign must have been idle (default 90d)'),
    'dry-run': toggle('Only list the campaigns'),
  },
  examples: [['prune --older-than 30d', 'Repeating a pruned campaign sends it again']],
  async run(flags) {
    const ageMs = durationFlag('older-than', flags['older-than'] ?? '90d');
    const dryRun = flags['dry-run'] === true;
    const { makeRoom, readStoreConfig, withExistingStore } = await import('../context.js');
    const control = await import('../../engine/campaigns/control.js');
    const { store: location } = await readStoreConfig(flags);
    await makeRoom(location);
    const pruned = await withExistingStore(location, (store) => control.prune(store, ageMs, dryRun));
    const campaigns = `${plural(pruned.campaigns.length, 'campaign')} (${plural(pruned.messages, 'message')})`;
    const headline = dryRun
      ? `Would remove ${campaigns}.`
      : `Removed ${campaigns} and ${plural(pruned.replies, 'reply')}.`;
    answer(flags, pruned, [headline, ...pruned.campaigns.map((name) => `  ${name}`)].join('\n'));
  },
});
