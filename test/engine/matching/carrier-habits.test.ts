import { describe, expect, test } from 'vitest';
import type { Route } from '../../../src/carriers/route.js';
import { retryMessages } from '../../../src/engine/campaigns/retry.js';
import { tlv } from '../../../src/smpp/tlvs.js';
import { receiptPdu } from '../../simulation/smsc.js';
import { about, people, Script, THREE_PARTS } from '../script.js';

const ANY_PART: Partial<Route> = { receiptFor: 'any-part' };

describe.each([
  ['in memory', undefined],
  ['after a kill', 'kill'],
  ['after a stop', 'stop'],
] as const)('%s', (_, how) => {
  async function answered(script: Script, ...ids: string[]): Promise<Script> {
    await script.answer(...ids);
    if (how) await script.restart(how);
    return script;
  }
  const one = async (id: string, route: Partial<Route> = {}) =>
    answered(await Script.sending(people(1), route), id);
  const long = async (ids: string[], route: Partial<Route> = {}) =>
    answered(await Script.sending(people(1, THREE_PARTS), route), ...ids);

  test.each([
    ['the first part', ['first', 'second', 'third'], 'first', 'DELIVRD', 'delivered'],
    ['the last part', ['first', 'second', 'third'], 'third', 'UNDELIV', 'undelivered'],
    ['the id that all parts share', ['same', 'same', 'same'], 'same', 'DELIVRD', 'delivered'],
  ])("with 'any-part', one receipt for %s settles a long message", async (_, ids, id, stat, state) => {
    const script = await long(ids, ANY_PART);
    await script.receipt(`id:${id} stat:${stat}`, about(0));
    expect(await script.report()).toMatchObject([{ state, message_ids: ids }]);
    expect((await script.world.summary()).counts).toMatchObject({ [state]: 1, accepted: 0 });
  });

  test('parts that share an id need a receipt each by default', async () => {
    const script = await long(['same', 'same', 'same']);
    const states = [];
    for (let part = 0; part < 3; part++) {
      await script.receipt('id:same stat:DELIVRD', about(0));
      states.push(...(await script.states()));
    }
    expect(states).toEqual(['accepted', 'accepted', 'delivered']);
  });

  test.each([
    ['with an id', 'id:778899 stat:DELIVRD'],
    ['without one', 'id: stat:DELIVRD'],
  ])('a receipt %s finds a message whose response had none by its recipient', async (_, text) => {
    const script = await answered(await Script.sending(people(2)), '', '');
    await script.receipt(text, about(1));
    expect(await script.report()).toMatchObject([
      { state: 'accepted' },
      { state: 'delivered', matched_by: 'recipient' },
    ]);
  });

  test('but not when that recipient has two such messages', async () => {
    const script = await answered(await Script.sending([...people(1), ...people(1, 'Bye')]), '', '');
    await script.receipt('id:778899 stat:DELIVRD', about(0));
    expect(await script.states()).toEqual(['accepted', 'accepted']);
  });

  test.each(['2155500017', '2612215550'])('the id 26122155500017, cut to %s, matches', async (cut) => {
    const script = await one('26122155500017');
    await script.receipt(`id:${cut} stat:UNDELIV`, about(1));
    expect(await script.states()).toEqual(['accepted']);
    await script.receipt(`id:${cut} stat:DELIVRD`, about(0));
    expect(await script.states()).toEqual(['delivered']);
  });

  test("a cut id that fits two of its recipient's messages settles neither", async () => {
    const script = await Script.sending([...people(1), ...people(1, 'Bye')]);
    await answered(script, '26122155500017', '26122155500018');
    await script.receipt('id:2612215550 stat:DELIVRD', about(0));
    expect(await script.states()).toEqual(['accepted', 'accepted']);
  });

  test("a repeated receipt is not taken for a cut id of its recipient's other message", async () => {
    const script = await Script.sending([...people(1), ...people(1, 'Bye')]);
    await script.answer('44551234', '445512340');
    await script.receipt('id:44551234 stat:DELIVRD', about(0));
    if (how) await script.restart(how);
    await script.receipt('id:44551234 stat:DELIVRD', about(0));
    expect(await script.states()).toEqual(['delivered', 'accepted']);
  });

  test("a long id is not taken for a cut one while another of its recipient's messages has none", async () => {
    const script = await Script.sending([...people(1), ...people(1, 'Bye')]);
    await answered(script, '', '261221555000170');
    await script.receipt('id:26122155500017 stat:DELIVRD', about(0));
    expect(await script.states()).toEqual(['accepted', 'accepted']);
  });

  test("the id in the text matches when the TLV's is the carrier's own", async () => {
    const script = await one('ours-4455');
    const tlvs = [tlv('receipted_message_id', 'inner-9')];
    script.smsc.deliver({ ...receiptPdu('id:ours-4455 stat:DELIVRD', about(0)), tlvs });
    await script.pass();
    expect(await script.states()).toEqual(['delivered']);
  });

  test.each([
    [true, 'delivered'],
    [false, 'accepted'],
  ])('with untypedReceipts %s, a receipt under esm_class 0 leaves it %s', async (untypedReceipts, state) => {
    const script = await one('4455', { untypedReceipts });
    const text = 'id:4455 sub:001 dlvrd:001 submit date:2603011200 done date:2603011201 stat:DELIVRD err:000';
    script.smsc.deliver({ ...receiptPdu(text, about(0)), esm_class: 0 });
    await script.pass();
    expect(await script.states()).toEqual([state]);
  });

  test("receiptStates gives a carrier's own word its meaning", async () => {
    const script = await one('4455', { receiptStates: { 0: 'delivered' } });
    await script.receipt('id:4455 stat:0', about(0));
    expect(await script.states()).toEqual(['delivered']);
  });

  test('retry does not send again a message whose receipt had an unheard-of word', async () => {
    const script = await Script.sending(people(2));
    await script.answer('odd', 'plain');
    await script.receipt('id:odd stat:HANDED_OVER', about(0));
    await script.receipt('id:plain stat:UNDELIV', about(1));
    if (how) await script.restart(how);
    const { store, campaigns } = script.world;
    expect(await retryMessages(store, campaigns[0], ['undelivered'])).toMatchObject({ requeued: 1 });
    await script.pass();
    expect(script.smsc.submits.slice(2).map(({ phone }) => phone)).toEqual([about(1).source_addr]);
  });
});

test.each(['r123', '1r23', '12r3', '123r', 'r321', '3r21', '32r1', '21r3'])(
  "with 'any-part', the responses and the first part's receipt may come in the order %s",
  async (order) => {
    const script = await Script.sending(people(1, THREE_PARTS), ANY_PART);
    for (const step of order) {
      if (step === 'r') await script.receipt('id:part-1 stat:DELIVRD', about(0));
      else await script.answer(...[...'123'].map((part) => (part === step ? `part-${part}` : undefined)));
    }
    await script.pass(2000);
    expect(await script.states()).toEqual(['delivered']);
    expect(await script.world.unmatched()).toEqual([]);
  },
);
