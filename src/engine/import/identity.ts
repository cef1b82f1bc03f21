// What makes two commands the same campaign: its fingerprint and its default name. No state.
import { digestOf } from '../../digest.js';
import { InputError } from '../../errors.js';
import type { RecipientList } from '../../recipients/open.js';
import { readSender } from '../../recipients/phones/sender-number.js';
import { quoted } from '../../recipients/problem.js';
import type { Campaign, CampaignSpec } from '../../store/campaigns/campaigns.js';

function sha256(text: string): string {
  return digestOf(text).toString('hex');
}

/** How a fingerprint starts: it is known before the list is read. Stored, so it never changes. */
export function textPrint({ template, texts, options }: CampaignSpec): string {
  return `${sha256(JSON.stringify([texts ?? template, options.wapUrl ?? ''])).slice(0, 32)}:`;
}

/** What a campaign is known by, once `digest` has seen every row of its list. */
export function fingerprintOf(
  { spec, list }: { spec: CampaignSpec; list: RecipientList },
  digest: { hex(): string },
): string {
  const { selection } = list.reading;
  return (
    textPrint(spec) + digest.hex() + (selection === undefined ? '' : `:${sha256(selection).slice(0, 32)}`)
  );
}

export function defaultName(fingerprint: string): string {
  return `campaign-${sha256(fingerprint).slice(0, 12)}`;
}

/** The same list may come again in a series, so there the name also follows from the list `before`. */
export function nameOf(
  { options, spec, owner }: { options: { name?: string }; spec: CampaignSpec; owner?: { name: string } },
  fingerprint: string,
  before: Campaign | undefined,
): string {
  if (options.name !== undefined || !spec.series) return options.name ?? defaultName(fingerprint);
  return `${spec.series.name}-${sha256(JSON.stringify([fingerprint, before?.name, owner?.name])).slice(0, 12)}`;
}

/** What changes the message or who gets it. Timing and priority do not make it another campaign. */
const DEFINING: Record<string, (spec: CampaignSpec) => unknown> = {
  // A campaign of an earlier release has its sender as it was typed.
  '--from': ({ options, country }) => readSender(options.from, country),
  '--brand': ({ options, brand }) => (options.from === '' ? brand : undefined),
  '--flash': ({ options }) => options.flash,
  '--dlt-template': ({ options }) => options.dltTemplate,
  '--tlv': ({ tlvs }) => Object.entries(tlvs ?? {}).sort(),
  '--transliterate': ({ transliterate }) => transliterate,
  '--once-each': ({ onceEach }) => onceEach,
  '--country': ({ country }) => country,
};

const FINGERPRINT_PARTS = ['text', 'list', '--where, --country-column or set of hidden rows'];

/** The request has the name of a campaign that differs from it. */
export class NameTaken extends InputError {
  constructor(
    message: string,
    readonly campaign: Campaign,
  ) {
    super(message);
  }
}

/** Throws NameTaken unless the request is for this very campaign. */
export function checkSameCampaign(existing: Campaign, spec: CampaignSpec, fingerprint: string): void {
  const differs = (read: (spec: CampaignSpec) => unknown): boolean =>
    JSON.stringify(read(existing.spec)) !== JSON.stringify(read(spec));
  let difference = Object.keys(DEFINING).find((flag) => differs(DEFINING[flag]));
  if (existing.fingerprint !== fingerprint) {
    const [was, is] = [existing.fingerprint.split(':'), fingerprint.split(':')];
    difference = FINGERPRINT_PARTS.find((_, at) => was[at] !== is[at]);
  }
  if (difference === undefined) return;
  // A brand that has been renamed can no longer be given.
  const resume = difference === '--brand' ? '' : 'Repeat the first command to resume it. ';
  throw new NameTaken(
    `The campaign ${quoted(existing.name)} already exists with another ${difference}, so nothing was sent. ` +
      (spec.series
        ? 'Each list of a series needs a name of its own, so leave out --name.'
        : `${resume}A new --name sends to everyone on this list; with --replaces and ` +
          'the old name it ends that campaign, and leaves out those whom it may have reached.'),
    existing,
  );
}
