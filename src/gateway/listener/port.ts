// Takes the listener's connections. It owns the sockets, and those that have not bound.
import { once } from 'node:events';
import { type AddressInfo, BlockList, createServer, isIPv6, type Server, type Socket } from 'node:net';
import { createServer as createTlsServer } from 'node:tls';
import type { ListenerSettings } from '../../config/listener-schema.js';
import { messageOf, RunError } from '../../errors.js';
import type { GatewayContext } from '../context.js';
import { logLimit } from '../log-limit.js';
import { type Identity, readIdentity } from '../tls.js';
import type { Limits } from './limits.js';

const COMPLAIN_MS = 10_000;

const familyOf = (address: string): 'ipv4' | 'ipv6' => (isIPv6(address) ? 'ipv6' : 'ipv4');
const peerOf = (socket: Socket): string => `${socket.remoteAddress} ${socket.remotePort}`;

function allowListOf(networks: readonly string[]): BlockList {
  const list = new BlockList();
  for (const [address, bits] of networks.map((network) => network.split('/'))) {
    if (bits === undefined) list.addAddress(address, familyOf(address));
    else list.addSubnet(address, Number(bits), familyOf(address));
  }
  return list;
}

/** A server that never listens: it is handed the connections that have passed the port. */
function createTlsLayer(tls: Identity, baseDir: string, handshakeTimeout: number): Server {
  const identity = readIdentity('smpp', tls, baseDir);
  return createTlsServer({ ...identity, requestCert: tls.ca !== undefined, handshakeTimeout }).on(
    'tlsClientError',
    (_error, socket) => socket.destroy(),
  );
}

/** The listener's port. It decides who may connect, before TLS and before any SMPP is read. */
export class ListenerPort {
  private readonly server = createServer({ noDelay: true }, (socket) => this.admit(socket));
  private tls: Server | undefined;
  private allowed: BlockList | undefined;
  private readonly sockets = new Set<Socket>();
  /** Connections that have not bound, by peer, the oldest first. */
  private readonly strangers = new Map<string, Socket>();
  private readonly mayLog = logLimit(COMPLAIN_MS);

  constructor(
    private readonly context: Pick<GatewayContext, 'config' | 'log'>,
    private readonly settings: ListenerSettings,
    private readonly limits: Limits,
    private readonly onConnection: (socket: Socket, onBound: () => void) => void,
  ) {
    this.prepare(settings, context.config.baseDir)();
  }

  /** Reads the certificates, and throws if they cannot be used. Returns what puts them and `allow` in force. */
  prepare({ tls, allow }: ListenerSettings, baseDir: string): () => void {
    const layer = tls && createTlsLayer(tls, baseDir, this.limits.bindMs);
    layer?.on('secureConnection', (socket: Socket) => this.hand(socket));
    return () => {
      this.tls = layer;
      this.allowed = allow && allowListOf(allow);
    };
  }

  allows(address: string): boolean {
    return this.allowed?.check(address, familyOf(address)) !== false;
  }

  /** Resolves to the port. */
  async open(): Promise<number> {
    const { host, port } = this.settings;
    try {
      await once(this.server.listen(port, host), 'listening');
    } catch (error) {
      throw new RunError(
        `Cannot listen for SMPP on ${host}:${port}: ${messageOf(error)}. Set \`smpp.port\`.`,
      );
    }
    this.server.on('error', (error) => this.complain('', messageOf(error)));
    return (this.server.address() as AddressInfo).port;
  }

  /** Cuts those who have not bound, and resolves when the others have gone. */
  async close(): Promise<void> {
    const closed = once(this.server.close(), 'close');
    for (const socket of this.strangers.values()) socket.destroy();
    await closed;
  }

  complain(address: string, problem: string): void {
    if (this.mayLog(problem)) this.context.log.warn({ address }, `Turned an SMPP client away: ${problem}`);
  }

  private admit(socket: Socket): void {
    const address = socket.remoteAddress ?? '';
    const problem = this.objection(address);
    if (problem) {
      this.complain(address, problem);
      socket.destroy();
      return;
    }
    const peer = peerOf(socket);
    this.sockets.add(socket);
    this.strangers.set(peer, socket);
    socket.on('close', () => {
      this.sockets.delete(socket);
      if (this.strangers.get(peer) === socket) this.strangers.delete(peer);
    });
    if (this.tls) this.tls.emit('connection', socket);
    else this.hand(socket);
  }

  private objection(address: string): string | undefined {
    if (address === '') return 'it has gone already';
    if (!this.allows(address)) return 'its address is not in `smpp.allow`';
    const fromThere = [...this.strangers.keys()].filter((peer) => peer.startsWith(`${address} `));
    if (fromThere.length >= this.limits.strangersPerAddress)
      return 'too many of its connections have not bound';
    if (this.sockets.size < this.limits.connections) return undefined;
    // Idle strangers must not keep a user out, so the oldest makes way.
    const [oldest] = this.strangers;
    if (!oldest) return 'there are too many connections';
    this.strangers.delete(oldest[0]);
    oldest[1].destroy();
    return undefined;
  }

  private hand(socket: Socket): void {
    const peer = peerOf(socket);
    this.onConnection(socket, () => this.strangers.delete(peer));
  }
}
