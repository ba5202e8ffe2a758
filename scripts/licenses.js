import { readFile, readdir, writeFile } from 'node:fs/promises';

const PACKAGE_FOLDER = /^.*node_modules\/(@[^/]+\/)?[^/]+/;

async function noticeOf(folder) {
  const { name, version, license } = JSON.parse(await readFile(`${folder}/package.json`, 'utf8'));
  const file = (await readdir(folder)).find((entry) => /^licen[sc]e/i.test(entry));
  const text = file ? await readFile(`${folder}/${file}`, 'utf8') : '';
  return `${name} ${version} (${license})\n\n${text.trim()}\n`;
}

/** Writes the licence of every package that one of these paths is in. */
export async function writeLicenses(path, inputs) {
  const folders = new Set(inputs.flatMap((input) => PACKAGE_FOLDER.exec(input)?.[0] ?? []).sort());
  const notices = await Promise.all([...folders].map(noticeOf));
  await writeFile(path, notices.join(`\n${'-'.repeat(80)}\n\n`));
}
