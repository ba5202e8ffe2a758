import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { isPlain, readAddress, readLink, readSite, readToken } from '../src/options/addresses.ts';
import { shorten } from '../src/prompt/wording.ts';

const part = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');
const token = `${part({ alg: 'HS256' })}.${part({ exp: 1, label: '???>>>' })}.c2ln-_A`;
const url = 'http://10.0.0.7:8790';
const link = `${url}/nearby/#gattway=${token}`;

describe('a link', () => {
  it.each([
    link,
    `  ${link}\r\n`,
    `\ufeff${link}\u200b`,
    `"${link}"`,
    `“${link}”.`,
    `<${link}>`,
    `[the link](${link})`,
    link.replace(/.{40}/g, '$&\n'),
    link.replace(/.{40}/g, '$& '),
    link.replace('#', '?from=mail#tab=1&'),
    link.replace('#', '%23').replace('=', '%3D'),
    link.replace('http://', ''),
    `${link}&more=1`,
    `${url}/#gattway=${token}`,
    `${url}/examples/heart-rate/#gattway=${token}`,
    `Open this URL, or scan the code with a phone:\n  ${link}\n\n▄▄▄▄`,
    `<script src="${url}/gattway.js" data-token="${token}" data-mode="always"></script>`,
  ])('gives the address and the token: %j', (text) => {
    expect(readLink(text)).toEqual({ url, token });
  });

  it('ends before the words that follow it', () => {
    const signed = token.replace(/[^.]+$/, 'x'.repeat(43));
    expect(readLink(`${url}/nearby/#gattway=${signed}\nPress Ctrl-C to stop.`)?.token).toBe(signed);
  });

  it("keeps a proxy's path", () => {
    expect(readLink(`https://example.com/ble/nearby/#gattway=${token}`)?.url).toBe('https://example.com/ble');
  });

  it("does not take an app's page for the gateway", () => {
    expect(readLink(`https://app.example/editor#gattway=${token}`)).toEqual({ token });
  });

  it.each([url, token, '', `${url}/console/#sign-in=abc`])('is not %j', (text) => {
    expect(readLink(text)).toBeUndefined();
  });
});

describe('an address', () => {
  it.each([
    ['pi.local', 'http://pi.local:8790'],
    ['raspberrypi:9000/', 'http://raspberrypi:9000'],
    ['pi:80', 'http://pi'],
    ['pi.lan:443', 'https://pi.lan'],
    [' 10.0.0.7 ', url],
    ['[::1]', 'http://[::1]:8790'],
    ['ble.example.com', 'https://ble.example.com'],
    ['ble.example.com:8790', 'https://ble.example.com:8790'],
    ["'HTTPS://Example.com/ble//'", 'https://example.com/ble'],
    ['ws://pi:8790/v1/rpc', 'ws://pi:8790'],
    [`${url}/console/#/devices`, url],
    [`${url}/gattway.js?v=2`, url],
  ])('%j is %s, and stays so', (text, address) => {
    expect(readAddress(text)).toBe(address);
    expect(readAddress(address)).toBe(address);
  });

  it.each([
    [' ', /^Enter/],
    [token, /is a token/],
    ['ftp://pi', /must start with/],
    ['https://me:secret@pi', /password/],
    ['my pi', /not an address/],
    ['pi:99999', /not an address/],
    ['http:/pi', /not an address/],
    ['https://', /not an address/],
  ])('%j is refused', (text, message) => {
    expect(() => readAddress(text)).toThrow(message);
  });

  it('is plain only if it leaves this computer unencrypted', () => {
    const addresses = [
      url,
      'ws://pi',
      'http://localhost.example',
      'wss://pi',
      'http://127.0.0.1',
      'ws://[::1]',
    ];
    expect(addresses.filter(isPlain)).toEqual(addresses.slice(0, 3));
  });
});

describe('a token', () => {
  it.each([` ${token}\n`, `"${token}",`, `Bearer ${token}`, `Token: ${token}`, token.replace('.', '\n.')])(
    'is read from %j',
    (text) => expect(readToken(text)).toBe(token),
  );

  it.each([
    ['', /^Enter/],
    [token.slice(0, 30), /not a whole token/],
    ['pi.example.com', /not a whole token/],
    ['gwk_abc_def', /is a key/],
    [`${url}/console/`, /holds no token/],
  ])('%j is refused', (text, message) => {
    expect(() => readToken(text)).toThrow(message);
  });
});

describe('a site', () => {
  it.each([
    ['Example.com', 'https://example.com'],
    [' https://example.com:443/a?b#c ', 'https://example.com'],
    ['localhost:5173', 'http://localhost:5173'],
    ['https://localhost', 'https://localhost'],
    ['bücher.example', 'https://xn--bcher-kva.example'],
  ])('%j is %s', (text, origin) => expect(readSite(text)).toBe(origin));

  it.each(['', 'http://example.com', '*.example.com', 'file:///a.html'])('%j is refused', (text) => {
    expect(() => readSite(text)).toThrow(/site|address/);
  });

  it('keeps the end of a long host in a prompt', () => {
    const origin = `https://bank.example.${'a.'.repeat(100)}other.example:8443`;
    expect(shorten(origin)).toMatch(/^https:\/\/….{40,64}other\.example:8443$/);
    expect(shorten('https://bank.example')).toBe('https://bank.example');
  });
});

it('any text gives a value that reads as itself, or an error of our own', () => {
  const pieces = fc.constantFrom(
    'http://',
    'ws:',
    '/',
    ':',
    '.',
    '#gattway=',
    'pi',
    '80',
    '[',
    ' ',
    '%',
    token,
  );
  const texts = fc.array(fc.oneof(pieces, fc.string({ unit: 'binary', maxLength: 2 })), { maxLength: 6 });
  const property = fc.property(texts, (parts) => {
    const text = parts.join('');
    readLink(text);
    for (const read of [readAddress, readToken, readSite]) {
      let value;
      try {
        value = read(text);
      } catch (error) {
        expect(error.constructor).toBe(Error);
        continue;
      }
      expect(read(value)).toBe(value);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});
