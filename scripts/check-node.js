// Importing this ends the process, with advice, on a Node that the dependencies would crash on.
import { readFileSync } from 'node:fs';

const { engines } = JSON.parse(readFileSync(new URL('../package.json', import.meta.url), 'utf8'));
const [major, minor] = process.versions.node.split('.').map(Number);

const isSupported = engines.node.split(' || ').some((range) => {
  const [fromMajor, fromMinor] = range.match(/\d+/g).map(Number);
  return major === fromMajor ? minor >= fromMinor : major > fromMajor && range.startsWith('>=');
});
// The dependencies `require` ES modules. A Node that can do that may work, though they do not promise it.
const mayWork = major > 22 || (major === 22 && minor >= 12);

if (!isSupported) {
  console.error(`Presage needs Node ${engines.node}, and this is ${process.versions.node}.`);
  if (!mayWork) process.exit(1);
}
