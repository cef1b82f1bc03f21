// Turns texts into finished submit_sm PDUs for one route.

import type { ByteWriter } from '../../smpp/byte-writer.js';
import { EsmClass } from '../../smpp/commands.js';
import { SubmitWriter } from '../../smpp/submit.js';
import { relativeTime } from '../../smpp/time.js';
import { encodeTlvs, type Tlv, tlv } from '../../smpp/tlvs.js';
import type { Characters } from '../../text/code-units.js';
import { SMS_OCTETS } from '../../text/packing.js';
import { Refusal } from '../../text/refusal.js';
import { MAX_PARTS } from '../../text/splitter.js';
import { serviceIndication } from '../../text/wap-push.js';
import { isInternational, writeAddress } from '../address-form.js';
import { checkLinks, chooseTemplate, registration, scrub, templateIdIn, templatesOf } from '../dlt/dlt.js';
import type { DltSettings, DltTemplate, Route } from '../route.js';
import { MESSAGING_MODES } from '../settings/choices.js';
import { type Content, planContent } from './content.js';
import { checkTlv, overrideTlvs, parseTlvs } from './custom-tlvs.js';
import { type Composer, checkLength, checkPhone, type MessageOptions } from './message.js';
import type { Sender } from './sender.js';

/** dest_addr_subunit: the handset's display. */
const DISPLAY = 1;
/** registered_delivery: a receipt for any final outcome. */
const ANY_OUTCOME = 1;
const NO_TLVS = new Refusal('list', 'SMPP 3.3 cannot carry TLVs');

/** Shared by all composers and used within one `write`. Holds the longest `message_payload`, unpacked. */
const body = Buffer.alloc(MAX_PARTS * Math.ceil((SMS_OCTETS * 8) / 7));

function withTlvs(encoded: Uint8Array | undefined, more: Tlv[]): Uint8Array {
  return encoded ? Buffer.concat([encoded, encodeTlvs(more)]) : encodeTlvs(more);
}

class SmppComposer implements Composer {
  private readonly encodedTlvs: Uint8Array | undefined;
  private readonly preferredDataCoding: number;
  /** Then no number is refused for its form. */
  private readonly isInternational: boolean;

  constructor(
    private readonly route: Route,
    private readonly submit: SubmitWriter,
    private readonly content: Content,
    private readonly tlvs: readonly Tlv[],
    private readonly template: DltTemplate | undefined,
    private readonly toWapPush: ((title: string) => string | Refusal) | undefined,
  ) {
    this.encodedTlvs = tlvs.length > 0 ? encodeTlvs(tlvs) : undefined;
    this.isInternational = isInternational(route.address);
    this.preferredDataCoding = content.dataCodings[content.splitter.preferred.name] ?? 0;
  }

  measure(phone: string, text: Characters): number | Refusal {
    const data = this.check(phone, text);
    if (data instanceof Refusal) return data;
    const destination = this.isInternational || this.destinationOf(phone);
    return destination instanceof Refusal ? destination : this.content.splitter.split(data);
  }

  write(
    out: ByteWriter,
    phone: string,
    text: Characters,
    reference: number,
    tlvs?: readonly Tlv[],
  ): number | Refusal {
    const data = this.check(phone, text);
    if (data instanceof Refusal) return data;
    const encodedTlvs = tlvs?.length ? this.encodeWith(tlvs) : this.encodedTlvs;
    if (encodedTlvs instanceof Refusal) return encodedTlvs;
    const destination = this.destinationOf(phone);
    if (typeof destination !== 'string') return destination;
    const { preferred } = this.content.splitter;
    const length = preferred.writeWhole(data, body);
    if (length <= 0) return this.writeParts(out, destination, data, reference, encodedTlvs);
    this.submit.write(out, destination, 0, this.preferredDataCoding, body, length, encodedTlvs);
    return 1;
  }

  private destinationOf(phone: string): string | Refusal {
    const { address } = this.route;
    if (!this.isInternational) return writeAddress(address, phone);
    return address.prefix === '+' ? phone : address.prefix + phone.slice(1);
  }

  private writeParts(
    out: ByteWriter,
    destination: string,
    data: Characters,
    reference: number,
    encodedTlvs: Uint8Array | undefined,
  ): number | Refusal {
    const { splitter, dataCodings } = this.content;
    const total = splitter.split(data);
    if (typeof total !== 'number') return total;

    const { coding } = splitter;
    const dataCoding = dataCodings[coding.name] ?? 0;
    const pdus = coding.longMessages === 'payload' ? 1 : total;
    const esmClass = coding.hasHeader(pdus) ? EsmClass.hasHeader : 0;
    for (let index = 1, start = 0; index <= pdus; index++) {
      const end = index === pdus ? data.length : splitter.endOf(index);
      let length = coding.writeBody(data, start, end, body, coding.writeHeader(body, reference, pdus, index));
      let partTlvs = encodedTlvs;
      if (total > 1 && coding.longMessages === 'payload') {
        partTlvs = withTlvs(encodedTlvs, [tlv('message_payload', body.subarray(0, length))]);
        length = 0;
      } else if (total > 1 && coding.longMessages === 'sar') {
        partTlvs = withTlvs(encodedTlvs, [
          tlv('sar_msg_ref_num', reference & 0xffff),
          tlv('sar_total_segments', total),
          tlv('sar_segment_seqnum', index),
        ]);
      }
      this.submit.write(out, destination, esmClass, dataCoding, body, length, partTlvs);
      start = end;
    }
    return pdus;
  }

  /** What is to be split and encoded: the text, or the WAP Push around it. */
  private check(phone: string, text: Characters): Characters | Refusal {
    const refusal =
      checkPhone(this.route.address, phone) ??
      checkLength(this.route, text.length) ??
      (this.template && scrub(this.template, text.toString()));
    return refusal ?? (this.toWapPush ? this.toWapPush(text.toString()) : text);
  }

  private encodeWith(tlvs: readonly Tlv[]): Uint8Array | Refusal {
    if (this.route.version === '3.3') return NO_TLVS;
    return tlvs.map(checkTlv).find(Boolean) ?? encodeTlvs(overrideTlvs(this.tlvs, tlvs));
  }
}

/** For messages that name no DLT template: hands each text to the composer of the template that it fits. */
function composerByText(
  route: Route,
  dlt: DltSettings,
  options: MessageOptions,
  sender: Sender,
): Composer | Refusal {
  const ids = templatesOf(dlt, options.from);
  if (ids.length === 0)
    return new Refusal('sender', "The sender is not a header of any of the route's dlt.templates", {
      code: '634',
    });
  const composers = new Map<string, Composer | Refusal>();
  const composerOf = (id: string): Composer | Refusal => {
    const composer = composers.get(id) ?? createSmppComposer(route, { ...options, dltTemplate: id }, sender);
    composers.set(id, composer);
    return composer;
  };
  const choose = (text: Characters): Composer | Refusal => {
    const id = chooseTemplate(dlt, ids, text.toString());
    return id instanceof Refusal ? id : composerOf(id);
  };
  // What the options rule out under one template, they rule out under all.
  const first = composerOf(ids[0]);
  if (first instanceof Refusal) return first;
  return {
    measure(phone, text) {
      const chosen = choose(text);
      return chosen instanceof Refusal ? chosen : chosen.measure(phone, text);
    },
    write(out, phone, text, reference, tlvs) {
      const chosen = choose(text);
      return chosen instanceof Refusal ? chosen : chosen.write(out, phone, text, reference, tlvs);
    },
  };
}

export function createSmppComposer(
  route: Route,
  options: MessageOptions,
  sender: Sender,
): Composer | Refusal {
  const own = parseTlvs(options.tlvs);
  if (own instanceof Refusal) return own;
  if (own.length > 0 && route.version === '3.3') return NO_TLVS;
  const templateId = options.dltTemplate || templateIdIn(own);
  if (route.dlt && !templateId) return composerByText(route, route.dlt, options, sender);
  const dlt = route.dlt && registration(route.dlt, templateId as string, options.from);
  if (dlt instanceof Refusal) return dlt;
  const unregistered = dlt && checkLinks(dlt.template, options.wapUrl ?? '');
  if (unregistered) return unregistered;
  const content = planContent(route, options);
  if (content instanceof Refusal) return content;

  const flashTlvs = options.flash && route.flash === 'tlv' ? [tlv('dest_addr_subunit', DISPLAY)] : [];
  const tlvs = overrideTlvs(overrideTlvs(route.tlvs, own), [...(dlt?.tlvs ?? []), ...flashTlvs]);
  const submit = new SubmitWriter({
    serviceType: route.serviceType,
    sourceTon: sender.ton,
    sourceNpi: sender.npi,
    source: sender.address,
    destinationTon: route.address.ton,
    destinationNpi: route.address.npi,
    messagingMode: MESSAGING_MODES.indexOf(route.messagingMode),
    protocolId: route.protocolId,
    priority: route.priorityFlag,
    // The link makes it absolute, if the route wants that, when the time of sending is known.
    validityPeriod: options.validityMs === undefined ? '' : relativeTime(options.validityMs),
    registeredDelivery: route.registeredDelivery ?? (route.receipts ? ANY_OUTCOME : 0),
  });
  const toWapPush = options.wapUrl === undefined ? undefined : serviceIndication(options.wapUrl);
  return new SmppComposer(route, submit, content, tlvs, dlt?.template, toWapPush);
}
