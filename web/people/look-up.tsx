// Everything that is held about one number, and what an admin can do for that person.
import { useState } from 'preact/hooks';
import { campaignLink } from '../shared/address.js';
import { api, type ErasedView, type LookupView } from '../shared/api.js';
import { Input } from '../shared/fields.js';
import { capital, plural, time } from '../shared/format.js';
import { useAction } from '../shared/hooks.js';
import { withLabels } from '../shared/labels.js';
import { useMe } from '../shared/me.js';
import { Button, Card, Confirm, Form, Heading, Problem, StateMark } from '../shared/parts.js';
import { Entry } from './opt-outs.js';
import { Done } from './parts.js';

/** The server gives no working link, with which its reader could click or opt out as the person. */
const HIDDEN_LINK = /https?:\/\/\S*?\/X{16}/g;

interface Found {
  found: LookupView;
  /** Gets the words for what was done. */
  onDone(words: string): void;
}

function Messages({ found: { phone, messages, more } }: Pick<Found, 'found'>) {
  return (
    <Card title={`${plural(messages.length, 'message')} to ${phone}`}>
      <ul class="rows">
        {messages.map(
          ({
            campaign,
            row,
            state,
            reason,
            text,
            from,
            brand,
            submitted_at: sentAt,
            clicked_at: clickedAt,
          }) => (
            <li key={`${campaign} ${row}`} class="stack tight">
              <div class="line">
                <h3>
                  <a href={campaignLink(campaign, brand)}>{campaign}</a>
                </h3>
                <StateMark state={state} />
              </div>
              {text && (
                <p class="bubble" dir="auto">
                  {text.replace(HIDDEN_LINK, '[their own link]')}
                </p>
              )}
              <small>
                {[
                  from && `From ${from}`,
                  brand && `Brand ${brand}`,
                  `Row ${row}`,
                  sentAt && time(sentAt),
                  clickedAt && `Opened the link ${time(clickedAt)}`,
                  capital(withLabels(reason)),
                ]
                  .filter(Boolean)
                  .join(' · ')}
              </small>
            </li>
          ),
        )}
      </ul>
      {more && <p class="muted">Older ones are left out.</p>}
    </Card>
  );
}

function erasedWords({ phone, messages, replies, optedOut }: ErasedView): string {
  const gone = `${plural(messages, 'message')} and ${plural(replies, 'reply', 'replies')}`;
  return `Erased ${phone}, with ${gone}. ${optedOut ? 'They stay opted out.' : 'A new list can still reach them.'}`;
}

function Person({ found: { phone, messages, optOut, brands = [], replies = [] }, onDone }: Found) {
  const me = useMe();
  const action = useAction();
  const [erasing, setErasing] = useState(false);
  const entries = [...(optOut && !optOut.brand ? [optOut] : []), ...brands.filter((it) => it.optedOut)];
  // A number that has been on a list is no slip of the finger.
  const add = () =>
    api
      .addOptOuts([phone], { allow: messages.length > 0 ? ['unusual-numbers'] : undefined })
      .then(() => onDone(`${phone} is opted out.`));
  return (
    <div class="stack">
      <Card title={optOut ? 'Has opted out' : 'Has not opted out'}>
        <ul class="rows">
          {entries.map((entry) => (
            <Entry key={entry.brand ?? ''} entry={{ ...entry, phone }} onDone={onDone} />
          ))}
        </ul>
        <div class="actions">
          {(!optOut || (brands.length > 0 && me.brands?.length !== 1)) && (
            <Button onPress={() => action.run(add)}>
              {optOut ? 'Opt them out of every brand' : 'Opt them out'}
            </Button>
          )}
          {!me.brands && <Button onPress={() => setErasing(true)}>Erase…</Button>}
        </div>
        <Problem error={action.error} />
      </Card>
      <Card title={plural(replies.length, 'reply', 'replies')}>
        {replies.map(({ id, text, recipient, receivedAt }) => (
          <div key={id}>
            <p class="bubble" dir="auto">
              {text}
            </p>
            <small>{`To ${recipient} · ${time(receivedAt)}`}</small>
          </div>
        ))}
      </Card>
      {erasing && (
        <Confirm
          title={`Erase ${phone}?`}
          verb="Erase for good"
          action={action}
          work={() => api.erase(phone).then((erased) => onDone(erasedWords(erased)))}
          onClose={() => setErasing(false)}
        >
          <p>
            Their number, texts and replies are removed, and what is queued for them is cancelled. Counts
            stay, and so does an opt-out.
          </p>
        </Confirm>
      )}
    </div>
  );
}

export function LookUp() {
  const [typed, setTyped] = useState<string>();
  const [found, setFound] = useState<LookupView>();
  const [done, setDone] = useState<string>();
  const { run, busy, error, clear } = useAction();
  function look(phone = '', words?: string): void {
    setDone(words);
    // Another number's buttons must not stay on show.
    if (!words) setFound(undefined);
    void run(() => api.lookUp(phone).then(setFound));
  }
  return (
    <>
      <Heading>Look up a number</Heading>
      <div class="card stack" onInput={clear}>
        <Form onSubmit={() => look(typed)}>
          <Input label="Phone number" type="tel" required value={typed} onChange={setTyped} />
          <Button off={busy}>Look up</Button>
        </Form>
        <Problem error={error} />
      </div>
      {done && <Done>{done}</Done>}
      {found && (
        <div class="columns">
          <Messages found={found} />
          {found.replies && <Person found={found} onDone={(words) => look(found.phone, words)} />}
        </div>
      )}
    </>
  );
}
