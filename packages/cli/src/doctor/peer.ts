// The server that this machine dials: a gateway's hub, or a satellite's gateway.
import type { Probe } from '@gattway/hub/dialling';
import { GattwayError } from '@gattway/protocol';
import { Check, type Finding } from '@gattway/radio/doctor';

export interface Peer {
  noun: 'hub' | 'gateway';
  /** The option that gives `url`. */
  flag: string;
  url: string;
  probe: Probe;
  /** The command that runs such a server. */
  command: string;
  /** How to get a key that it takes. */
  keyFix: string;
  /** Ends the sentence that says it was reached. */
  describeKey(name: string): string;
}

export interface PeerFindings {
  findings: Finding[];
  /** How far this machine's clock is ahead of the peer's. */
  skewMs?: number;
}

export async function examinePeer(peer: Peer): Promise<PeerFindings> {
  const { url, probe } = peer;
  try {
    const time = await probe.time();
    const skewMs = time === undefined ? undefined : Date.now() - time;
    const route = probe.proxy ? `, through the proxy ${probe.proxy}` : '';
    const how = probe.isEncrypted ? 'with a trusted certificate' : 'without TLS';
    return { findings: [await examineJoining(peer, `${url} answers ${how}${route}`)], skewMs };
  } catch (error) {
    const { code = '', message } = error as NodeJS.ErrnoException;
    const cause = code === 'ABORT_ERR' ? 'no answer came in time' : message.trim() || code;
    return { findings: [new Check(peer.noun).fail(`Cannot reach ${url} (${cause}).`, remedy(peer, code))] };
  }
}

function remedy({ noun, flag, probe }: Peer, code: string): string {
  if (/SELF_SIGNED|UNABLE_TO_(VERIFY|GET)/.test(code))
    return `Its certificate is not trusted. Give ${flag}-ca the CA that issued it.`;
  if (/CERT_(HAS_EXPIRED|NOT_YET_VALID)/.test(code))
    return `Set this machine's clock or, if it is right, renew the ${noun}'s certificate.`;
  if (/ALTNAME/.test(code)) return `Give ${flag} a name that is in the ${noun}'s certificate.`;
  if (/EPROTO|WRONG_VERSION/.test(code)) return `That port does not speak TLS. Correct ${flag}.`;
  const usual = `Check ${flag}, this machine's network, and that the ${noun} is running.`;
  return probe.proxy ? `Check HTTPS_PROXY and NO_PROXY. ${usual}` : usual;
}

async function examineJoining(peer: Peer, reached: string): Promise<Finding> {
  const check = new Check(peer.noun);
  try {
    return check.ok(`${reached}, and ${peer.describeKey(await peer.probe.name())}`);
  } catch (error) {
    const isKeyRefused = error instanceof GattwayError && error.reason === 'TokenUnknownKey';
    return check.fail(
      `${reached}, but joining fails. ${(error as Error).message}`,
      isKeyRefused
        ? peer.keyFix
        : `Check that ${peer.flag} is the address of \`${peer.command}\`, and that any proxy before it passes WebSockets.`,
    );
  }
}
