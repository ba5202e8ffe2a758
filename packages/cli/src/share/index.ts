import { Machine } from '@gattway/radio/doctor';
import { examineRadios } from '../doctor/radios.ts';
import type { ShareFlags } from '../flags.ts';
import { startServer } from '../embedding.ts';
import { runUntilSignal, tend } from '../lifetime.ts';
import { signInUrl } from '../operator-link.ts';
import { print, printSection } from '../output.ts';
import { prepareServer } from '../serve.ts';
import { publish, withTunnel } from '../tunnel/publish.ts';
import { readUplinkOptions } from '../uplink-options.ts';
import { createAccess, describeAccess, revokeEarlier } from './access.ts';
import { printQrCode } from './qr-code.ts';
import { scriptTag } from './script-tag.ts';

export async function share(given: ShareFlags): Promise<void> {
  const flags = withTunnel(given);
  await runUntilSignal({ ...flags, isInteractive: true }, async (teardown, stopping) => {
    const hub = await readUplinkOptions(flags);
    const options = await prepareServer(flags, teardown).catch(async (error: Error) => {
      throw await withRadioFixes(error, flags);
    });
    const { log } = options;
    const server = await startServer({ ...options, hub });
    tend(server, flags, teardown, log);
    const { admin } = server;
    const access = await createAccess(admin, flags);
    const remarks = await revokeEarlier(admin, access);
    const { token, expiresAt } = access.token;

    await publish(server, flags, { teardown, stopping, log }, async (publicUrl) => {
      if (Date.parse(expiresAt) <= Date.now())
        return print('The URL has expired. Run this again for another.');
      const signIn = await admin.members.operatorLink();
      const url = `${publicUrl}/nearby/#gattway=${token}`;
      printSection('Open this URL, or scan the code with a phone', url);
      print('');
      printQrCode(url);
      printSection('For a page of your own', scriptTag(publicUrl, token));
      printSection(
        'The console, for you alone (it works once, within an hour)',
        signInUrl(publicUrl, signIn),
      );
      print('');
      print(describeAccess(access, flags, server.url));
      remarks.forEach(print);
      print('Press Ctrl-C to stop.');
    });
  });
}

/** The doctor can tell more than the one error that opening a radio ends with. */
async function withRadioFixes(cause: Error, { radio }: ShareFlags): Promise<Error> {
  if (radio.every((name) => name === 'virtual' || name === 'none')) return cause;
  const findings = await examineRadios(radio, new Machine(), false);
  const lines = [cause.message];
  for (const finding of findings) {
    if (finding.status !== 'fail' || cause.message.includes(finding.fix)) continue;
    if (!cause.message.includes(finding.message)) lines.push(finding.message);
    lines.push(`Fix: ${finding.fix}`);
  }
  if (findings.some(({ check, status }) => check === 'capabilities' && status === 'fail')) {
    lines.push('The quickest way to that capability is: sudo gattway share');
  }
  lines.push('To try it with no hardware, run: gattway share --radio virtual');
  return new Error([...new Set(lines)].join('\n'), { cause });
}
