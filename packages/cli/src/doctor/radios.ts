import { Check, examineRadio, type Finding, type Machine } from '@gattway/radio/doctor';
import { localRadios } from '../radio-names.ts';

/** `radio` is set where there are several. */
export type RadioFinding = Finding & { radio?: string };

const check = new Check('adapter');

/** `isServing` is whether a gateway with a ready radio is known to run. */
export async function examineRadios(
  given: string[],
  machine: Machine,
  isServing: boolean,
): Promise<RadioFinding[]> {
  let radios: string[];
  try {
    radios = localRadios(given);
  } catch (error) {
    return [check.failWith(error)];
  }
  if (radios.length === 0) return [check.ok('None is needed, since the radios are satellites.')];
  const findings: RadioFinding[] = [];
  for (const radio of radios) {
    const own =
      radio === 'virtual'
        ? [check.ok('The virtual radio needs none.')]
        : await examineRadio(radio, machine, isServing);
    findings.push(...(radios.length > 1 ? own.map((finding) => ({ ...finding, radio })) : own));
  }
  return findings;
}
