import { runInContext } from 'node:vm';
import { TestEnvironment } from 'jest-environment-node';

const SHARED_CLASSES = [
  'ArrayBuffer',
  'BigInt64Array',
  'BigUint64Array',
  'Float32Array',
  'Float64Array',
  'Int8Array',
  'Int16Array',
  'Int32Array',
  'Uint8Array',
  'Uint16Array',
  'Uint32Array',
];

const USED_IN_LOOPS = [...SHARED_CLASSES, 'Array', 'Map', 'Math', 'Number', 'Object', 'Set', 'String'];

/** Native addons make typed arrays in the outer realm, so tests must use the outer classes too. */
export default class NativeFriendlyEnvironment extends TestEnvironment {
  constructor(config, context) {
    super(config, context);
    for (const name of SHARED_CLASSES) this.global[name] = globalThis[name];
    // Reading a sandbox's global leaves compiled code, which is slow in a numeric loop. Constants of the same names do not.
    runInContext(`const { ${USED_IN_LOOPS.join(', ')} } = globalThis;`, this.context);
  }
}
