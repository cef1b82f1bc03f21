import { expect, test } from 'vitest';
import { blameOfError, explainReceipt } from '../../src/carriers/verdicts.js';
import { refused, route, submits } from './wire.js';

test.each([
  ['sinch', { binds: 2 }, 20],
  ['sinch', { binds: 2, bindTps: 100 }, 200],
  ['8x8', { binds: 4 }, 200],
  ['vonage', { binds: 2 }, 30],
  ['infobip', { binds: 4 }, undefined],
])('%s with %j sends at most %s a second', (profile, keys, tps) => {
  expect(route({ profile, ...keys }).tps).toBe(tps);
});

test.each([
  ['sinch', '152', 'no SMS subscription'],
  ['8x8', '43', 'spam filter'],
  ['vonage', '003', 'no longer in use'],
])("%s's err:%s is explained", (profile, error, words) => {
  const receipt = { outcome: 'undelivered', stat: 'UNDELIV', error } as const;
  expect(explainReceipt(route({ profile }), receipt).reason).toContain(words);
});

test('Sinch gets a character that GSM lacks as UCS-2, since it would not pass it on from Latin-1', () => {
  expect(submits({ profile: 'sinch' }, `${'a'.repeat(100)}ê`).map((pdu) => pdu.data_coding)).toEqual([8, 8]);
});

test("GatewayAPI's flash messages have the two values that it lists", () => {
  const codings = ['Hi', 'Привет'].map(
    (text) => submits({ profile: 'gatewayapi' }, text, { flash: true })[0].data_coding,
  );
  expect(codings).toEqual([240, 24]);
});

test.each([
  ['sinch', '060', 'account'],
  ['sinch', '310', 'sender'],
  ['sinch', '64', 'account'],
  ['sinch', '150', 'number'],
  ['sinch', '203', undefined],
  ['vonage', '16', 'account'],
  ...['50', '51', '52', '53', '54'].map((code) => ['vonage', code, 'account']),
  ['8x8', '59', 'number'],
  ['twilio', '30033', 'account'],
  ['twilio', '30035', 'account'],
  ['twilio', '30037', 'account'],
  ['twilio', '21704', 'account'],
  ['twilio', '21635', 'number'],
])("%s's error %s blames the %s", (profile, error, blame) => {
  const login = profile === 'twilio' && { url: 'https://h.example', systemId: 'AC1', password: 'a' };
  const own = route({ profile, ...login });
  const verdict = explainReceipt(own, { outcome: 'undelivered', stat: '', error });
  expect([blameOfError(own, error), verdict.accountWide]).toEqual([
    blame,
    blame === 'sender' || blame === 'account',
  ]);
});

test.each([
  ['+12025550101', 0],
  ['80080', 0],
  ['Shop', 5],
])(
  'Vibes gets ASCII under a data_coding that every account reads alike, and %s under TON %i',
  (from, ton) => {
    const [pdu] = submits({ profile: 'vibes' }, 'Save $5 @ a_b', { from });
    expect(pdu).toMatchObject({
      data_coding: 1,
      source_addr_ton: ton,
      source_addr_npi: 0,
      dest_addr_ton: 0,
      dest_addr_npi: 0,
    });
    expect(Buffer.from(pdu.short_message).toString()).toBe('Save $5 @ a_b');
  },
);

test.each(['a', 'я'])(
  'Vibes, which may cut a text over 900 characters, is given 900 of %s and no more',
  (letter) => {
    expect(submits({ profile: 'vibes' }, letter.repeat(900)).length).toBeGreaterThan(5);
    expect(refused({ profile: 'vibes' }, letter.repeat(901)).reason).toContain('at most 900 characters');
  },
);
