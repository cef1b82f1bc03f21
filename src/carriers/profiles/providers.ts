// Profiles of SMPP providers, each written from the pages named above it. None of them was run against the live
// carrier, and docs/carriers/providers.md says what is unconfirmed. Rates are those of a new account.
import type { ProfileInput } from '../settings/route-input.js';
import { reasons } from './reasons.js';

export const PROVIDER_PROFILES: Readonly<Record<string, ProfileInput>> = {
  // https://developer.8x8.com/connect/docs/smpp-connection and delivery-receipts-error-codes beside it
  '8x8': {
    bindTps: 50,
    alphabets: { latin1: 3 },
    receiptErrors: reasons({
      number: {
        1: 'the recipient is absent from the network',
        46: 'the recipient cannot be reached',
        47: 'the recipient is unavailable for now',
      },
      barred: { 13: 'the subscriber or the handset is not allowed on the network' },
      dead: {
        15: "the recipient's number is invalid",
        55: 'the network could not identify the recipient',
        59: 'the network does not know the recipient',
      },
      landline: { 37: 'SMS is not supported for this recipient' },
      sender: {
        19: 'the sender is invalid',
        43: 'a spam filter stopped it',
      },
      account: { 42: "the sender's credit is too low" },
      other: {
        2: 'it failed over its content',
        11: 'it was taken for flooding',
        17: "the message's length is invalid",
        21: "the handset's memory is full",
        23: 'the network failed',
        24: "the check of the recipient's age failed",
        26: 'the operation is barred',
        30: 'it failed over the porting of the number',
        32: 'the recipient is roaming',
        36: 'it expired',
        44: "it failed over the recipient's billing",
        45: 'the handset was busy',
        60: 'a content filter stopped it',
      },
    }),
  },

  // https://gatewayapi.com/docs/apis/smpp/, read as docs/smpp.rst in https://github.com/onlinecity/gatewayapi-docs
  gatewayapi: {
    alphabets: { latin1: 3 },
    flash: 'f0',
    unicodeFlash: true,
  },

  // https://www.infobip.com/docs/essentials/smpp-specification
  infobip: { enquireLink: '30s' },

  // https://developers.sinch.com/docs/sms/smpp/connectivity and 10dlc-errors, and docs/sms/sms-smpp in https://github.com/sinch/docs (2021)
  // It lists Latin-1 too, but passes on only those of its characters that GSM has.
  sinch: {
    bindTps: 10,
    window: 10,
    enquireLink: '60s',
    receiptErrors: reasons({
      number: {
        153: 'the recipient is absent from the network',
        159: 'the recipient cannot be reached',
        200: 'the network could not identify the recipient',
        201: 'the recipient has been off the network for some time',
        202: 'the handset did not answer the network',
        205: 'the recipient failed to authenticate to the network',
      },
      barred: {
        61: 'the recipient is blocked',
        151: 'the recipient is barred',
        206: "the recipient's handset is on a block list",
      },
      dead: {
        100: 'the network could not identify the recipient',
        150: 'the network does not know the recipient',
        '300-302': "the recipient's number, TON or NPI is invalid",
      },
      landline: { 152: 'the recipient has no SMS subscription' },
      sender: { '310-312': 'the sender, or its TON or NPI, is invalid' },
      account: {
        60: 'the sender is blocked, or its 10DLC campaign is not active',
        64: 'it was blocked because a quota is used up',
      },
      other: {
        '1-8': 'Sinch could not route it, and asks to be told',
        62: 'a word in the text is blocked',
        66: 'its data_coding is blocked',
        158: "the handset's memory is full",
        203: "the recipient's network was congested",
        210: "the handset's memory is full",
        '250-257': "a barring list of the recipient's or the operator's stopped it",
      },
    }),
  },

  // https://support.telnyx.com/en/articles/1667062-short-message-peer-to-peer-set-up-guide
  telnyx: { bind: { ton: 1, npi: 1 } },

  // https://developer-aggregation.vibes.com/reference/set-up-specs and encoding-message-settings beside it
  // data_coding 0 and 4 differ from account to account. 1 and 8 do not.
  vibes: {
    defaultAlphabet: 'ascii',
    alphabets: { ascii: 1, binary: false },
    sender: { numberTon: 0, npi: 0 },
    address: { prefix: '+', ton: 0, npi: 0 },
    maxCharacters: 900,
    enquireLink: '30s',
    responseTimeout: '10s',
  },

  // https://api.support.vonage.com/hc/en-us/articles/204015703 and /204015663, and the error codes in
  // https://github.com/Nexmo/nexmo-developer (messaging/sms/guides/delivery-receipts.md), which the latter refers to.
  // Code 16 is from third parties' copies of a later edition.
  // Whether a receipt's id is hex or decimal depends on the account (/215468998), so `ids` stays 'auto'.
  vonage: {
    tps: 30,
    receiptErrors: reasons({
      number: {
        2: 'the handset is unavailable for now',
        12: 'no route to the number was found',
      },
      dead: { 3: 'the number is no longer in use' },
      barred: {
        4: 'the recipient has barred such messages',
        14: "the recipient's plan has SMS blocked",
      },
      sender: { 6: "the network's spam filter stopped it" },
      account: {
        16: "the account's quota is used up",
        50: 'a regulatory filter refused the entity',
        51: 'a regulatory filter refused the sender',
        '52-54': 'a regulatory filter refused it over its template, consent or another rule',
      },
      optOut: { 9: 'the recipient has asked not to hear from this service' },
      other: {
        5: 'it failed over the porting of the number',
        7: 'the handset was busy',
        8: 'the network failed',
        10: 'a parameter of the message is wrong, such as its encoding',
        11: 'Vonage has no route for it',
        13: "the recipient's age rules it out",
        15: "the recipient's prepaid credit is too low to receive it",
        99: 'a general error, most often in the route',
      },
    }),
  },
};
