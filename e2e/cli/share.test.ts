import { createBluetooth } from '@gattway/polyfill';
import jsQR from 'jsqr';
import { describe, expect, it } from 'vitest';
import { scriptTag } from '../../packages/cli/src/share/script-tag.ts';
import { gattway } from '../support/command.ts';
import { scratch, startShare } from '../support/share.ts';

/** Draws the blocks as a dark terminal does, and reads the picture. */
function scanQrCode(output) {
  const SCALE = 4;
  const rows = output
    .match(/^█[█▀▄ ]+$|^▀+$/gm)
    .flatMap((line) => ['█▀', '█▄'].map((light) => [...line].map((block) => light.includes(block))));
  const [width, height] = [rows[0].length * SCALE, rows.length * SCALE];
  const pixels = Uint8ClampedArray.from({ length: 4 * width * height }, (_, i) =>
    rows[Math.floor(i / 4 / width / SCALE)][Math.floor(((i / 4) % width) / SCALE)] ? 255 : 0,
  );
  return jsQR(pixels, width, height, { inversionAttempts: 'dontInvert' })?.data;
}

async function firstDevice({ url }, { token }) {
  const bluetooth = createBluetooth({ url, token });
  try {
    return (await bluetooth.requestDevice({ acceptAllDevices: true })).name;
  } catch (error) {
    return error.name;
  } finally {
    bluetooth.gattway.close();
  }
}

describe('gattway share', { timeout: 90_000 }, () => {
  it('prints the ready line, a link, its QR code, a tag and a console link, and says who can reach what', async () => {
    const { stdout, url, link, token } = await startShare();
    expect(link).toBe(`${url}/nearby/#gattway=${token}`);
    expect(stdout).toMatch(/^Listening on [^]+#gattway=[^]+█[^]+<script [^]+#sign-in=/);
    expect(scanQrCode(stdout)).toBe(link);
    expect(stdout).toContain(
      `<script src="${url}/gattway.js" data-token="${token}" data-mode="always"></script>`,
    );
    const [, until] =
      /^Anyone on this machine who has this URL can read and write every device in range, for 1 day, until (\S+)\.$/m.exec(
        stdout,
      );
    const claims = JSON.parse(Buffer.from(token.split('.')[1], 'base64url'));
    expect(claims).toMatchObject({ exp: Date.parse(until) / 1000, extension: true });
  });

  it('keeps an earlier URL only while the line is true of it', async () => {
    const dataDir = scratch();
    const runs = [];
    async function again(...args) {
      await runs.at(-1)?.stop();
      runs.push(await startShare(args, { dataDir }));
      return Promise.all(runs.map((run) => firstDevice(runs.at(-1), run)));
    }
    const REFUSED = 'SecurityError';
    await again();
    expect(await again('--device', 'name=HMSoft')).toEqual([REFUSED, 'HMSoft']);
    expect(runs[1].stdout).toMatch(
      /that match name=HMSoft, for 1 day.*\nEarlier URLs with other settings no/,
    );
    expect(await again('--device', 'name=HMSoft')).toEqual([REFUSED, 'HMSoft', 'HMSoft']);

    await gattway('tenant', 'update', 'share', '--device', 'prefix=HM', '--data-dir', dataDir);
    const token = await gattway('token', 'create', '--tenant', 'share', '--data-dir', dataDir);
    expect(await again('--device', 'name=HMSoft', '--ttl', '90m')).toEqual([
      REFUSED,
      REFUSED,
      REFUSED,
      'HMSoft',
    ]);
    expect(runs[3].stdout).toContain('match name=HMSoft, and also prefix=HM, for 90 minutes');
    expect(runs[3].stdout).toContain('Tokens that were made in other ways work here too.');
    expect(await firstDevice(runs[3], { token })).toBe('HMSoft');
  });

  it('names the fix for a radio that cannot be opened', async () => {
    const dataDir = scratch();
    const args = [
      '--host',
      '127.0.0.1',
      '--port',
      '0',
      '--data-dir',
      dataDir,
      '--radio',
      `serial:${dataDir}/none`,
    ];
    const findings = JSON.parse((await gattway('doctor', '--json', ...args).catch((error) => error)).stdout);
    const { code, stdout, stderr } = await gattway('share', ...args).catch((error) => error);
    expect({ code, stdout }).toEqual({ code: 1, stdout: '' });
    expect(stderr).toContain(findings.find(({ status }) => status === 'fail').fix);
    expect(stderr).toContain('gattway share --radio virtual');
  });

  it('fits the tag to plain http on a LAN, and to a path', () => {
    expect(scriptTag('http://192.0.2.1/ble', 'T')).toBe(
      '<script src="http://192.0.2.1/ble/gattway.js" data-gateway="http://192.0.2.1/ble" data-token="T" data-mode="always" data-allow-insecure></script>',
    );
  });
});
