// Installs the peer tests' Python packages beforehand, since test files that run side by side share environments.
import { readdirSync } from 'node:fs';
import { pythonWith } from '../dist/bench/support/python.js';

const ownRequirements = readdirSync('test/peers', { recursive: true })
  .filter((file) => file.endsWith('requirements.txt'))
  .map((file) => `test/peers/${file}`);

for (const requirements of [...ownRequirements, 'bench/peers/requirements-serving.txt']) pythonWith(requirements);
